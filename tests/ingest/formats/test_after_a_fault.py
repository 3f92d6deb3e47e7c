"""With `keep_going`, a reader must stay right after a fault: what it keeps is what the sound file says."""

import re
from pathlib import Path

import pytest
from samples import BULLETINS, EVERY

from sootline.catalogue.kinds import EVENT, READING
from sootline.errors import BadInput
from sootline.ingest.declared import Declared
from sootline.ingest.read import read_files

DECLARED = Declared(century=1900, timezone="UTC", keep_going=True)


def stated(batch):
    """Each record by what it measures. An event with no place only repeats the time of its first sound reading."""
    found = set()
    for kind, rows in batch.records.items():
        columns = ["station", "phase", "time", "seconds", "latitude", "depth_km", "top_km", "vp_km_s"]
        rows = rows.dropna(subset="latitude") if kind is EVENT else rows
        found |= {(kind.name, *row) for row in rows.filter(columns).astype("str").fillna("").values.tolist()}
    return found


def groups(batch):
    rows = batch.records.get(READING)
    return [] if rows is None else [set(own["line"]) for _, own in rows.groupby("event")]


def spoiled(text):
    """Yield the text with a letter O in the place of a digit: in turn the first, a middle and the last of each line."""
    lines = text.split("\n")
    for at, line in enumerate(lines):
        digits = [match.start() for match in re.finditer(r"\d", line)]
        for column in sorted({*digits[:1], *digits[len(digits) // 2 :][:1], *digits[-1:]}):
            yield "\n".join([*lines[:at], line[:column] + "O" + line[column + 1 :], *lines[at + 1 :]])


def check(name, text):
    """Return how many of the spoiled files were stored in part."""
    Path(name).write_text(text, encoding="utf-8")
    (sound,), count = read_files([name], DECLARED), 0
    for damaged in spoiled(text):
        Path(name).write_text(damaged, encoding="utf-8")
        try:
            (batch,) = read_files([name], DECLARED)
        except BadInput:
            continue
        if batch.left_aside:
            count += 1
            assert stated(batch) <= stated(sound), damaged
            assert all(any(own <= whole for whole in groups(sound)) for own in groups(batch)), damaged
    return count


@pytest.mark.slow
@pytest.mark.parametrize("name", EVERY)
def test_nothing_that_is_kept_differs_from_the_sound_file(name):
    check(name, EVERY[name])


@pytest.mark.slow
@pytest.mark.parametrize("name", [name for name in BULLETINS if name != "a.xml"])
def test_a_spoiled_event_gives_no_reading_to_its_neighbour(name):
    assert check(name, EVERY[name] + "\n" + EVERY[name].replace("77", "78")) > 0
