"""Arguments as a notebook has them, and the slips that it makes."""

import numpy as np
import pandas as pd
import pytest

import sootline
from sootline import BadOption


@pytest.fixture
def example():
    with sootline.example_archive() as archive:
        yield archive


@pytest.mark.parametrize("nothing", [[], (), "", pd.Series([], dtype="str"), np.array([]), set()], ids=repr)
def test_an_empty_selection_never_stands_for_everything(example, nothing):
    for call in (
        lambda: example.amend_readings(events=nothing, phase="S-P", withdraw=True, message="x"),
        lambda: example.amend_readings(station=nothing, phase="S-P", weight=0, message="x"),
        lambda: example.amend_readings(phase=nothing, station="AAA", weight=0, message="x"),
        lambda: example.prefer("SYN", events=nothing),
    ):
        with pytest.raises(BadOption) as refusal:
            call()
        assert refusal.value.code == "selection-empty"
    assert example.revision == 1


def test_columns_lists_and_numbers_serve_as_names(example):
    run = example.relocate("omori", events=pd.Series(["E1", "E2"]))
    assert (
        example.amend_readings(events=run.events["event"], weight=0.5, message="x").changes["reading"]["changed"] == 12
    )
    assert example.compare(["published", run]).summary["run"].tolist() == ["published", "omori"]
    assert example.rerun(run).identical
    example.amend_event("E3", name="12", message="Its number in the book")
    assert example.count("readings", event=np.array([12])) == 6
    assert len(example.blame(np.int64(12), "AAA")) == len(example.blame("12", "AAA"))
    assert example.browse("readings", columns="seconds", limit=2).rows.columns.tolist() == ["id", "seconds"]
    assert example.merge(["E1", "E2"], force=True).changes["event"]["withdrawn"] == 1


@pytest.mark.parametrize(
    ("call", "said"),
    [
        (lambda a: a.ingest("a.csv", timezone=9), "`timezone=` takes text, not 9."),
        (lambda a: a.ingest("a.csv", century="1900"), "`century=` takes a whole number, not '1900'."),
        (lambda a: a.relocate("omori", name=3), "`name=` takes text, not 3."),
        (lambda a: a.relocate("omori", model=a.show("models")), "`model=` takes text, not a DataFrame."),
        (lambda a: a.relocate("omori", k=True), "`k=` takes a number, not True."),
        (lambda a: a.export(a.run("published"), "a.csv"), "`path=` takes text or a path, not a Run."),
        (lambda a: a.compare("published", a.show("events")), "`runs=` takes a Run or text or a path, not a DataFrame."),
        (lambda a: a.tag(1, 1), "`name=` takes text, not 1."),
        (lambda a: a.revert(1, to=2), "`to=` takes True or False, not 2."),
        (lambda a: a.browse("events", limit="5"), "`limit=` takes a whole number, not '5'."),
        (lambda a: a.browse("events", limit=2.5), "`limit=` must be a whole number from 1, not 2.5."),
        (lambda a: a.count("events", within=(0, 3)), "`within=` takes a dictionary, not (0, 3)."),
        (lambda a: a.count("events", within={"depth_km": 3}), "the lowest and then the highest depth_km"),
        (lambda a: a.count("events", within={"depth_km": (3, 0)}), "the lowest and then the highest depth_km"),
        (lambda a: a.count("events", start="1973", end="1972"), "`start=` is after `end=`"),
        (lambda a: a.scan_accept([]), "`images=` takes text or a path, not []."),
    ],
)
def test_a_value_of_the_wrong_type_is_refused_by_its_keyword(example, call, said):
    with pytest.raises(BadOption) as refusal:
        call(example)
    assert said in str(refusal.value) and example.revision == 1


def logbook():
    times = pd.to_datetime(["1980-03-04 10:00", "1980-03-04 11:00"], utc=True)
    return pd.DataFrame({"time": times, "AAA": [0.6, 0.7], "BBB": [0.8, 0.7], "CCC": [0.7, 0.8]})


def test_a_notebook_that_corrects_a_frame_runs_again_from_the_top_in_any_folder(example, monkeypatch, tmp_path):
    def notebook():
        first = example.ingest({"book": logbook()})
        return first, example.ingest({"book": logbook().assign(CCC=[0.7, 0.9])})

    assert [each.revision for each in notebook()] == [2, 3]
    (tmp_path / "elsewhere").mkdir()
    monkeypatch.chdir(tmp_path / "elsewhere")
    older, newest = notebook()
    assert (older.revision, newest.revision, older.notices[-1].code) == (None, None, "file-older-state")
    assert example.ingest({"book": logbook()}, replaces="book").changes["reading"]["changed"] == 1


@pytest.mark.parametrize(
    "corrected",
    [
        lambda frame: frame.assign(time=frame["time"] + pd.to_timedelta([1, 0], "min")),
        lambda frame: frame.rename(columns={"CCC": "DDD"}),
        lambda frame: frame[:1],
    ],
)
def test_an_unnamed_frame_that_goes_beside_its_like_says_so(example, corrected):
    example.ingest(logbook())
    assert "file-beside-lookalike" in [notice.code for notice in example.ingest(corrected(logbook())).notices]
