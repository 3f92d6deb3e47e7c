import inspect
from dataclasses import fields
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from drawn import drawn, outcome
from PIL import Image, ImageDraw
from scipy import ndimage
from scipy.spatial import KDTree

from sootline.api import Archive
from sootline.catalogue.pages import KNOWN
from sootline.catalogue.receipts import Receipt
from sootline.demo.smoked import Drum, Quake, ground_mm, record
from sootline.errors import BadOption
from sootline.scans.seismograms.options import TraceOptions
from sootline.scans.seismograms.paths import Arc


def apart_px(points, curve):
    dense = np.linspace(curve[:-1], curve[1:], 20).reshape(-1, 2)
    return np.percentile(KDTree(dense).query(points)[0], [50, 95])


def guided(command, folder):
    truth = pd.read_csv(folder / "trace.csv").to_numpy()
    said = command(
        "scan", "trace", folder / "record.png", "--from", *truth[0], "--to", *truth[-1], "--out", "t.csv"
    ).out
    assert "t-overlay.png" in said and Image.open("t-overlay.png").width >= 1400
    return truth, pd.read_csv("t.csv")[["x_px", "y_px"]].to_numpy(), said


def test_pavia_across_six_lines(command, reference):
    truth, found, _ = guided(command, reference / "scans/seismograms/pav-1950-smoked")
    assert (apart_px(truth, found) <= [2, 6]).all() and (apart_px(found, truth) <= [2, 6]).all()


def test_the_arc_has_the_sense_and_size_of_teseos(reference):
    folder = reference / "scans/seismograms/pav-1950-smoked"
    drawn, corrected = (pd.read_csv(folder / name).to_numpy() for name in ("trace.csv", "trace_arc_corrected.csv"))
    up_px = drawn[0, 1] - drawn[:, 1] - 2.7 * 40  # The operator's arm rests 2.7 mm off its axis.
    arc = Arc(0, 200 * 40)
    ours = np.column_stack([drawn[:, 0] - arc.shift_px(up_px) + arc.shift_px(up_px[0]), drawn[:, 1]])
    assert apart_px(corrected, ours)[1] < 0.5 < 2 < apart_px(corrected, drawn)[1]


def test_albuquerque_down_a_faint_stroke(command, archive, reference):
    folder = reference / "scans/seismograms/alq-1970-film-calibration"
    truth, found, _ = guided(command, folder)
    assert (apart_px(truth, found) <= [3, 8]).all() and np.ptp(found[:, 1]) == pytest.approx(1093, rel=0.02)
    assert archive.scan_trace("record.png").summary["mark_spacing_px"] == pytest.approx(233.7, rel=0.01)


def test_microseisms_with_loose_marks(archive, reference):
    traced = archive.scan_trace(reference / "scans/seismograms/digitseis-microseism/record.jpg")
    levels = traced.points.groupby("line")["y_px"].median().tolist()
    assert levels == pytest.approx([28, 86, 143, 200, 258, 315, 373], abs=5)
    assert traced.summary["mark_spacing_px"] == pytest.approx(136, rel=0.02) and traced.picks.empty


def test_a_whole_sheet(archive, reference):
    found = archive.scan_trace(reference / "scans/seismograms/wes-1971-full-sheet/record.jpg").summary
    assert abs(found["lines"] - 24) <= 1
    assert [found["line_spacing_px"], found["mark_spacing_px"]] == pytest.approx([102, 169], rel=0.03)


@pytest.mark.slow
def test_s_p_on_drawn_records():
    errors_s, flagged = np.array([outcome(seed) for seed in range(30)]).T
    assert (np.abs(errors_s) <= 0.1).mean() >= 0.9 and flagged.mean() < 0.3


@pytest.mark.parametrize("arm_mm", [80, -80])
def test_the_stored_waveform_is_the_one_that_was_drawn(either, arm_mm, monkeypatch):
    quake, time_s = Quake(5, 2, 7, frequency_hz=3), np.arange(-1000, 13000) / 500
    motion_mm = ground_mm(time_s, quake, np.random.default_rng(1))
    monkeypatch.setattr("sootline.demo.smoked.ground_mm", lambda *_: motion_mm)
    record(Drum(arm_mm=arm_mm, length_s=24, drift=0.01), quake, np.random.default_rng(2)).save("a.png", dpi=(600, 600))
    known = {"station": "AAA", "component": "Z", "paper_speed_mm_s": 4, "arm_mm": 80, "magnification": 500}
    traced = either.scan_trace("a.png", start="1972-03-04T04:56+09:00", turn_s=600, accept=True, **known)
    assert traced.summary["pivot"] == ("right" if arm_mm > 0 else "left") and traced.summary["mark_s"] == 10

    # The earthquake is on the second line, whose first mark was drawn at 1 s.
    zero, trace = pd.Timestamp("1972-03-04T05:05:59+09:00"), either.waveforms("AAA", "Z")[1]
    after_s = trace.times("timestamp") - zero.timestamp()
    lags_s = np.arange(-20, 21) / 100
    likeness = [np.corrcoef(trace.data, np.interp(after_s + lag, time_s, motion_mm))[0, 1] for lag in lags_s]
    assert max(likeness) > 0.95 and abs(lags_s[np.argmax(likeness)]) <= 0.04
    readings = either.show("readings").set_index("phase")
    assert (readings["time"][["P", "S"]] - zero).dt.total_seconds().tolist() == pytest.approx([5, 7], abs=0.08)
    assert readings.at["A", "amplitude_um"] == pytest.approx(14, rel=0.05)
    boxes = either.blame("19720304_0506").set_index("record")
    assert boxes.at["AAA P", "x0"] < 5 * 4 * 600 / 25.4 < boxes.at["AAA P", "x1"] < boxes.at["AAA S", "x0"]

    before = either.revision
    either.scan_trace("a.png", start="1972-03-04T04:56+09:00", turn_s=600, **known)
    assert either.revision == before and either.verify() == []


def test_way_points_and_marks_that_a_person_gives(archive):
    sheet = np.full((300, 900), 230, np.uint8)
    x = np.arange(900)
    for sign in (1, -1):  # Two lines that meet twice, and could each go on as the other.
        y = (150 + sign * 80 * np.cos(x * 2 * np.pi / 900)).astype(int)
        sheet[y + np.arange(-2, 3)[:, None], x] = 20
    Image.fromarray(sheet).save("a.png")
    for middle_y in (70, 230):
        given = {"from_px": (0, 70), "to_px": (899, 70), "via_px": (450, middle_y), "marks_px": (100, 300, 700)}
        points = archive.scan_trace("a.png", mark_s=10, **given).points
        assert points["y_px"][points["x_px"].between(330, 570)].mean() == pytest.approx(middle_y, abs=15)
        assert np.interp([100, 300, 700], points["x_px"], points["seconds"]) == pytest.approx([0, 10, 30], abs=0.1)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"from_px": (0, 0)}, "both `from_px=` and `to_px=`"),
        ({"from_px": (0, 0), "to_px": (99999, 0)}, "off the image"),
        ({"arm_mm": 100}, "give `dpi=`"),
        ({"line": 9}, "3 were found"),
        ({"start": "1972-03-04T05:06"}, "no time zone"),
    ],
)
def test_a_mistake_is_named(archive, options, cause):
    Image.fromarray(drawn(0)[2]).save("a.png")
    with pytest.raises(BadOption, match=cause):
        archive.scan_trace("a.png", **options)


def test_the_keywords_of_scan_trace_are_the_tracers_options_and_all_reach_it(archive, monkeypatch):
    keywords = {name: each.default for name, each in inspect.signature(Archive.scan_trace).parameters.items()}
    own = {"self", "image", "page", "out", "overlay", "accept", "dry_run", "catalogue", "message", *KNOWN}
    options = {each.name: each.default for each in fields(TraceOptions)}
    assert {name: default for name, default in keywords.items() if name not in own} == options

    def refuse(method, given):
        raise LookupError(given)

    monkeypatch.setattr(TraceOptions, "of", refuse)
    with pytest.raises(LookupError) as passed:
        archive.scan_trace("a.png", **{name: name for name in options})
    assert passed.value.args == ({name: name for name in options},)


def test_tracing_gives_a_receipt_which_has_no_revision_after_a_dry_run(archive, command):
    record(Drum(length_s=14, lines=1), Quake(4, 2, 4), np.random.default_rng(0)).save("a.png", dpi=(600, 600))
    tried = archive.scan_trace("a.png", paper_speed_mm_s=4, dry_run=True, out="points.csv")
    assert isinstance(tried, Receipt) and tried.revision is None and not Path("sootline-archive").exists()
    assert len(pd.read_csv("points.csv")) == len(tried.points)
    traced = archive.scan_trace("a.png", paper_speed_mm_s=4)
    assert traced.saved.revisions == [1, 2] and traced.changes == tried.changes
    assert "only with `station=` and `start=`" in traced.notices[-1]
    assert "only with --station and --start" in command("scan", "trace", "a.png").err
    assert "needs both --from and --to" in command("scan", "trace", "a.png", "--from", 1, 1, status=1).err


@pytest.mark.parametrize("ripple_px", [0, 0.7, 1.5, 4])
def test_no_time_marks_are_invented(archive, ripple_px):
    x = np.arange(4000)
    noise_px = ndimage.gaussian_filter1d(np.random.default_rng(0).normal(0, 4, len(x)), 4)
    y = 150 + (ripple_px * np.sin(x * 2 * np.pi / 92) if ripple_px else noise_px)
    ImageDraw.Draw(sheet := Image.new("L", (len(x), 300), 235)).line(np.column_stack([x, y]).ravel().tolist(), 30, 3)
    sheet.save("a.png", dpi=(300, 300))
    assert "mark_s" not in archive.scan_trace("a.png", paper_speed_mm_s=4).summary


@pytest.mark.parametrize("noise", [0, 10])
def test_a_bare_sheet_is_refused(archive, noise):
    Image.fromarray(np.random.default_rng(0).normal(128, noise, (300, 600)).astype(np.uint8)).save("a.png")
    with pytest.raises(BadOption, match="cannot be traced"):
        archive.scan_trace("a.png")
