"""The one driver of parallel pieces, on threads. Real clusters and real interruptions are tested in `faults`."""

import threading

import numpy as np
import pytest

from sootline import parallel
from sootline.parallel import in_pieces, journal, on_all_cores, resumable, spread
from sootline.progress import reported_to

PATIENCE_S = 30


def times(factor, piece):
    return factor * piece


def test_results_come_in_order_even_if_the_pieces_finish_backwards():
    finished = [threading.Event() for _ in range(4)]

    def after_the_next(order, piece):
        assert piece == 3 or finished[piece + 1].wait(PATIENCE_S)
        order.append(piece)
        finished[piece].set()
        return piece

    order = []
    assert list(spread(after_the_next, order, range(4), 4, None, threads=4)) == [0, 1, 2, 3]
    assert order == [3, 2, 1, 0]


@pytest.mark.parametrize(("threads", "most_ahead"), [(1, 0), (3, 11)])
def test_only_a_few_pieces_are_taken_ahead_of_the_caller(threads, most_ahead):
    taken = []
    pieces = (taken.append(number) or number for number in range(100))
    ahead = [len(taken) - done for done, _ in enumerate(spread(times, 1, pieces, 100, None, threads), 1)]
    assert (len(ahead), max(ahead)) == (100, most_ahead)


@pytest.mark.parametrize("threads", [1, 3])
def test_the_first_error_in_order_reaches_the_caller_and_stops_the_work(threads):
    def fail_from_five(begun, piece):
        begun.append(piece)
        if piece >= 5:
            raise ValueError(piece)
        return piece

    begun, results, before = [], [], set(threading.enumerate())
    with pytest.raises(ValueError) as failure:
        for result in spread(fail_from_five, begun, range(1000), 1000, None, threads):
            results.append(result)
    assert (failure.value.args, results) == ((5,), [0, 1, 2, 3, 4])
    assert max(begun) < 5 + 4 * threads and set(threading.enumerate()) <= before


@pytest.mark.parametrize("threads", [1, 2, 7])
def test_a_sum_is_the_same_to_the_last_digit_on_any_number_of_threads(threads, monkeypatch):
    monkeypatch.setattr(parallel, "CORES", threads)
    values = np.random.default_rng(0).lognormal(0, 10, 1000)
    parts = [values[first : first + 64] for first in range(0, 1000, 64)]
    expected = sum(part.sum() for part in parts)
    assert sum(in_pieces(lambda first, last: values[first:last].sum(), 1000, None, 64)) == expected
    assert sum(spread(lambda _, part: part.sum(), None, parts, len(parts), None, threads)) == expected


@pytest.mark.parametrize("count", [0, 1, 8, 9])
def test_every_item_is_worked_on_once_and_progress_is_reported(count):
    visits, reports = np.zeros(count, int), []

    def visit(first, last):
        visits[np.arange(first, last)] += 1

    with reported_to(lambda *report: reports.append(report)):
        on_all_cores(visit, count, "Visiting", size=4)
    pieces = -(-count // 4)
    assert visits.tolist() == [1] * count
    assert list(dict.fromkeys(reports)) == [("Visiting", done, pieces) for done in range(pieces + 1)]


def test_interrupted_work_takes_up_its_whole_pieces_and_then_forgets_them(monkeypatch, tmp_path):
    monkeypatch.setattr(journal, "KEPT_AFTER_S", 0)

    def attempt(fails_at=None):
        def work(begun, piece):
            if piece == fails_at:
                raise InterruptedError
            begun.append(piece)
            return piece**2

        begun = []
        with resumable("a run"):
            assert list(spread(work, begun, range(5), 5, None)) == [0, 1, 4, 9, 16]
        return begun

    with pytest.raises(InterruptedError):
        attempt(fails_at=3)
    (cut_short,) = tmp_path.rglob("0-1")
    cut_short.write_bytes(cut_short.read_bytes()[:-1])
    assert attempt() == [1, 3, 4]
    assert attempt() == [0, 1, 2, 3, 4]
