"""The figures of a run in the browser, and an event's residuals and ellipse on the map. The data are synthetic."""

import html
import json
import re

import numpy as np
import pandas as pd
import pytest
from serving import serving
from support import events_at, fill, half_space_readings, stations_at

pytestmark = pytest.mark.slow


@pytest.fixture
def located(monkeypatch):
    """A server with a run of one event, whose P are named Pg, and of which ST0's is read again 5 s later."""
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    readings = half_space_readings(events_at([(1, 1, 4)]), stations_at(), noise_s=0.02).replace({"phase": {"P": "Pg"}})
    again = readings[:1].assign(time=readings["time"][:1] + pd.Timedelta(seconds=5), weight=0.0)
    with serving() as client:
        fill(client.archive, stations_at(), pd.concat([readings.assign(weight=1.0), again]))
        client.archive.relocate("hypo", name="new")
        client.archive.relocate("omori", name="old")
        yield client


def test_a_figure_is_shown_or_sent_and_a_refusal_keeps_the_form(located):
    assert 'href="/figures?run=new"' in located.get("/runs/new").text
    chosen = {"run": "new", "figure": "residual-time", "stations": "ST1, ST2"}
    assert "data:image/png" in located.get("/figures", params=chosen).text
    assert located.get("/figures", params=chosen | {"format": "pdf"}).content.startswith(b"%PDF")
    for change, words in (({"stations": "<b>"}, "&lt;b&gt;"), ({"run": "old"}, "keeps no residuals")):
        refused = located.get("/figures", params=chosen | change)
        assert refused.status_code == 400 and words in refused.text and 'name="stations"' in refused.text


def test_the_map_gives_each_reading_its_own_residual_and_the_event_its_ellipse(located):
    panel = located.get("/map/event", params={"run": ["old", "new"], "at": 0}).text
    first, again = re.findall(r'ST0 Pg</td>.*?<td class="number">(.*?)</td>', panel, re.DOTALL)
    assert abs(float(first)) < 0.1 and float(again.strip("()")) == pytest.approx(5, abs=0.1) and again[0] == "("
    none, outline_km = json.loads(html.unescape(re.search(r'data-ellipses="(.*?)"', panel)[1]))
    radii_km, event = np.hypot(*(outline_km - np.mean(outline_km, axis=0)).T), located.archive.run("new").events.iloc[0]
    assert none == [] and radii_km.max() == pytest.approx(event["ellipse90_major_km"], rel=0.01)
