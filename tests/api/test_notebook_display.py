"""Runs, comparisons, archives and receipts show themselves in Jupyter."""

import base64
import io
import pickle
import re
import time
from dataclasses import replace
from html import unescape
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from PIL import Image

import sootline
from sootline.publish.notebook.small_map import small_map

MARKUP = "<script>alert(1)</script>"


@pytest.fixture(scope="module")
def example(tmp_path_factory):
    with sootline.example_archive(tmp_path_factory.mktemp("display") / "archive") as archive:
        archive.relocate("hypo")
        yield archive


def words(shown):
    html = shown._repr_html_()
    assert not re.search(r"<script|<style|<link|https?:", html)
    return " ".join(unescape(re.sub(r"<[^>]*>", " ", html)).split())


def test_a_run_shows_how_it_was_made_and_what_it_found(example):
    run = example.run("hypo")
    text = words(replace(run, warnings=["Mind the gap."]))
    median = f"depth {run.events['depth_km'].median():.2f} km"
    for part in ("Run hypo", "model uniform", "8 of 8 events", median, "ok 8", "Mind the gap.", "stations (6 rows)"):
        assert part in text
    assert ("E5" in text, "E6" in text, "3 more rows" in text) == (True, False, True)


def test_runs_with_nothing_to_map_are_shown_without_one(example):
    run = example.run("hypo")
    unlocated = run.events.assign(latitude=np.nan, longitude=np.nan, depth_km=np.nan)
    for events in (unlocated, unlocated[:0]):
        shown = replace(run, tables=run.tables | {"events": events})
        assert f"0 of {len(events)} events" in words(shown)
        assert "<img" not in shown._repr_html_()
    assert "monthly" in words(example.analyse("statistics"))


def test_a_run_that_cannot_be_shown_leaves_jupyter_its_repr(example):
    assert replace(example.run("hypo"), tables={"events": pd.DataFrame()})._repr_html_() is None


def test_the_map_has_north_up_and_east_right_across_the_antimeridian():
    places = {"#ff0000": (-17.0, 179.9), "#0000ff": (-16.8, -179.9)}
    layers = [(pd.DataFrame([place], columns=["latitude", "longitude"]), colour) for colour, place in places.items()]
    drawn = small_map(layers, None)
    pixels = np.array(Image.open(io.BytesIO(base64.b64decode(drawn.address.partition(",")[2]))))
    south_west, north_east = (np.argwhere(pixels[..., channel] == 255).mean(axis=0) for channel in (0, 2))
    down_px, right_px = north_east - south_west
    bar_px = np.count_nonzero(pixels[-16, :, 3])
    assert np.array([-down_px, right_px]) * drawn.bar_km / bar_px == pytest.approx([22.1, 21.3], rel=0.02)


def test_a_comparison_shows_its_numbers_as_html_and_as_text(example):
    comparison = example.compare("published", "hypo")
    median = f"Epicentre shift, median, km {comparison.shifts['shift_km'].median():.3f}"
    for text in (words(comparison), " ".join(repr(pickle.loads(pickle.dumps(comparison))).split())):
        assert "Comparison of hypo with published" in text
        assert median in text
    assert "The largest of 8 shifts" in words(comparison)
    assert "hypo alone" in words(example.compare("hypo"))


def test_an_archive_shows_what_it_holds(example):
    text = words(example)
    for part in (example.location, "Revision 1", "6 stations", "48 readings", "main", "Synthetic example", "hypo"):
        assert part in text


def test_showing_an_archive_neither_creates_it_nor_raises(either):
    assert "none here yet" in words(either)
    assert not either.exists()
    either.create()
    assert "nothing yet" in words(either)


def test_a_damaged_archive_says_so():
    Path("damaged").mkdir()
    Path("damaged/archive.sqlite").write_bytes(b"not a database" * 100)
    with sootline.open("damaged") as archive:
        assert "Cannot use the archive" in words(archive)


def test_a_users_text_stays_text(example):
    frame = pd.DataFrame({"event": [MARKUP], "station": MARKUP, "phase": "S-P", "seconds": 0.5})
    with sootline.open("<b>", author=MARKUP) as archive:
        ingested = archive.ingest(frame, message=MARKUP)
        amended = archive.amend_reading(MARKUP, MARKUP, "S-P", seconds=0.75, message="Read again")
        assert "<b>" not in archive._repr_html_()
        run = example.run("hypo")
        run = replace(run, name=MARKUP, tables=run.tables | {"events": run.events.assign(status=MARKUP)})
        for shown in (ingested, amended, archive, run, example.compare("published", run)):
            assert MARKUP in words(shown)
        assert "Revision 2: changed 1 reading." in words(amended)
        assert "0.75" in words(amended)
        assert "Revision 3" in words(archive.revert(2))


def test_a_large_run_is_shown_quickly_and_briefly(example):
    run, random = example.run("hypo"), np.random.default_rng(0)
    events = run.events.sample(100_000, replace=True, random_state=0, ignore_index=True)
    events[["latitude", "longitude"]] += random.normal(0, 0.01, (len(events), 2))
    large = replace(run, tables=run.tables | {"events": events}, warnings=["Again."] * 1000)
    run._repr_html_()
    started = time.process_time()
    html = large._repr_html_()
    assert time.process_time() - started < 2
    assert "100,000 of 100,000" in html
    assert len(html) < 150_000
