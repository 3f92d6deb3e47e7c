import re
from dataclasses import replace
from pathlib import Path

import pytest
from support import events_at, fill, half_space_readings, stations_at, write

from sootline.messages import Message


def test_compare_measures_known_shifts(archive):
    old, new = events_at([(0, 0, 3), (5, 0, 3), (9, 9, 9)]), events_at([(0, 1, 5), (5, 3, 5)])
    stations = stations_at([(-1, 0, 0), (1, 0, 0)])
    fill(archive, stations, half_space_readings(old, stations, ["S-P"]))
    old.to_csv("old.csv", index=False)
    new.to_csv("new.csv", index=False)
    archive.ingest("old.csv")
    summary = archive.compare("published", "new.csv").summary.set_index("run")
    expected = {
        "common": 2,
        "median_shift_km": 2,
        "shift90_km": 2.8,
        "mean_east_km": 0,
        "mean_north_km": 2,
        "mean_down_km": 2,
    }
    assert summary.loc["new", list(expected)].tolist() == pytest.approx(list(expected.values()), abs=0.005)
    assert summary["near_centre_percent"].tolist() == pytest.approx([100 / 3, 50])


def test_a_shift_is_beyond_the_errors_only_if_there_are_errors(archive, three_runs):
    shifts = archive.compare(*three_runs).shifts.set_index("run")
    assert shifts.loc["hypo", "beyond_errors"].tolist() == (shifts["shift_km"] > shifts["error90_km"])["hypo"].tolist()
    assert shifts.loc["fitness", "beyond_errors"].isna().all()


def test_the_report_stands_alone_and_escapes_names(archive, three_runs):
    archive.compare(*three_runs, report="report.html")
    page = Path("report.html").read_text()
    assert re.findall(r'<img alt="([^"]*)"', page) == [
        *("Maps", "Shifts", "Error ellipses", "Distributions", "Construction of omori"),
        *(f"Residuals of hypo {how}" for how in ("by distance", "by azimuth", "through time")),
        *("Slices of fitness", "Resolution of fitness"),
    ]
    assert all(link.startswith(("data:", "#")) for link in re.findall(r'(?:src|href)="([^"]*)"', page))
    assert "<script" not in page and "&lt;script&gt;" in page


def test_a_report_can_be_made_of_runs_that_located_nothing(archive):
    archive.ingest(
        write("readings.csv", "event,station,phase,seconds\nE1,A,S-P,1\n"), write("m.csv", "top,vp,vs\n0,5,3\n")
    )
    runs = [archive.relocate(method) for method in ("omori", "hypo", "fitness")]
    assert {run.events["status"].item() for run in runs} == {
        "too few stations: 0 of the 3 needed; others have no position"
    }
    assert archive.compare("published", *runs, report="report.html").summary["located"].tolist() == [0] * 4
    assert archive.export("out.gpkg").layers["hypo"] == 1


def test_a_report_names_options_by_their_keywords(archive, three_runs, monkeypatch):
    warning = Message("advice", "Raise {@min_rays}, or give {@quick=True} or {name:@swarm}.", name="<b>")
    monkeypatch.setattr("sootline.publish.reports.comparison._MOST_SHIFTS", 1)
    archive.compare(replace(three_runs[1], warnings=[warning]), replace(three_runs[1], name="same"), report="a.html")
    page = Path("a.html").read_text()
    assert "Raise “min_rays”, or give “quick” or “swarm &lt;b&gt;”." in page and "“layer shifts”" in page
