"""The service as people use it, in Chromium."""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pyogrio
import pytest
from playwright.sync_api import expect, sync_playwright
from serving import PASSWORD, serving
from support import RING, events_at, fill, half_space_readings, small_files, stations_at, write

from sootline.demo import logbook, smoked

expect.set_options(timeout=60_000)
FORM = r"""
timezone = "UTC"
[page]
columns = [
  { name = "date", pattern = '\d{4}-\d\d-\d\d' },
  { name = "time", pattern = '\d\d:\d\d' },
  { names = ["AAA", "BBB"], pattern = '\d\.\d', range = [0.1, 5] },
]
"""
ROWS = [
    ["1972-03-04", "05:06", "0.5", "0.8"],
    ["1972-03-04", "07:30", "7.4", "1.2"],
    ["1972-03-05", "09:15", "0.4", "0.7"],
]


@pytest.fixture(scope="module")
def browser():
    if not (chromium := shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")):
        pytest.skip("Chromium is not installed")
    with sync_playwright() as playwright:
        yield (
            browser := playwright.chromium.launch(executable_path=chromium, args=["--disable-gpu", "--disable-quic"])
        )
        browser.close()


@pytest.fixture
def served(ocr_model):
    with serving(ocr_model=str(ocr_model)) as client:
        yield client


@pytest.fixture
def visitor(browser, served):
    """Opens a browser of its own. None may log an error, or ask anything of another server."""
    contexts, troubles = [], []

    def visit(path, name=None):
        contexts.append(
            context := browser.new_context(base_url=served.address, viewport={"width": 1366, "height": 768})
        )
        context.on("console", lambda message: message.type == "error" and troubles.append(message.text))
        context.on("weberror", lambda error: troubles.append(str(error.error)))
        context.on(
            "request", lambda asked: asked.url.startswith((f"{served.address}/", "data:")) or troubles.append(asked.url)
        )
        (page := context.new_page()).goto(path)
        if name:
            page.get_by_label("Name").fill(name)
            page.get_by_label("Password").fill(PASSWORD)
            page.keyboard.press("Enter")
        return page

    yield visit
    for context in contexts:
        context.close()
    assert troubles == []


def drawn_page(rows=ROWS, columns=("date", "time", "AAA", "BBB")):
    logbook.page("Synthetic", pd.DataFrame(rows, columns=columns), np.random.default_rng(0)).save("page.png")
    return "page.png"


def desk_of(archive, path, **known):
    return f"/desk/{archive.scan_add(path, **known).images[path]}/1"


def key_in(page, *texts):
    for text in texts:
        page.keyboard.type(text)
        page.keyboard.press("Enter")


def on_screen(page, x_px, y_px, size):
    """Where a pixel of the scan is while the whole of it is shown."""
    box = page.locator("#scan").bounding_box()
    scale = 0.98 * min(box["width"] / size[0], box["height"] / size[1])
    return box["x"] + box["width"] / 2 + (x_px - size[0] / 2) * scale, box["y"] + box["height"] / 2 + (
        y_px - size[1] / 2
    ) * scale


def test_upload_a_page_and_key_it_without_the_mouse(served, visitor):
    stations, event = stations_at(RING), events_at([(1, 0.5, 3)])
    seconds = [f"{value:.1f}" for value in half_space_readings(event, stations, ["S-P"])["seconds"]]
    stations.to_csv("stations.csv", index=False)
    served.archive.ingest("stations.csv", write("model.csv", "top_km,vp_km_s,vs_km_s\n0,5,2.9\n"))
    page = visitor("/upload")
    page.set_input_files(
        "input[type=file]", drawn_page([["1972-03-04", "05:06", *seconds]] * 3, ["date", "time", *stations["station"]])
    )
    page.get_by_role("button", name="Show what would be stored").click()
    expect(page.get_by_text("added 1 scan")).to_be_visible()
    assert served.archive.revision == 1
    page.get_by_label("Volume").fill("One")
    page.get_by_role("button", name="Store", exact=True).click()
    page.get_by_label("S-P at these stations").fill(" ".join(stations["station"]))
    page.get_by_label("Time zone").fill("+09:00")
    page.get_by_role("button", name="Make a logbook form").click()

    expect(page.get_by_label("Row 1, date")).to_be_focused()
    key_in(page, "1972-03-04", "05:06", *seconds[:2], f"{float(seconds[2]) + 1:.1f}", *seconds[3:5])
    page.keyboard.type(seconds[5])
    expect(page.locator("#fit")).to_contain_text(f"perhaps a wrong digit, for {seconds[2]}")
    x0, y0, x1, y1 = map(float, page.locator("#scan").get_attribute("data-lit").split(","))
    assert 200 < y0 < y1 < 262 and 870 < x0 < 900 < x1  # The last cell of the first line under the header.

    context, address = page.context, page.url
    page.close()
    (page := context.new_page()).goto(address)
    expect(page.get_by_label("Row 1, ST5")).to_have_value(seconds[5])
    expect(page.get_by_label("Row 1, date")).to_be_focused()
    for _ in range(4):
        page.keyboard.press("ArrowRight")
    page.keyboard.type(seconds[2])
    expect(page.locator("#fit")).to_contain_text("Misfit 0.0")
    page.keyboard.press("Control+Enter")
    key_in(page, '"', "07:30", seconds[0], *[""] * 6)
    expect(page.locator("#said")).to_contain_text("added 1 event, 1 reading")
    readings = served.archive.show("readings")
    assert readings["seconds"].tolist() == [*map(float, seconds), float(seconds[0])]
    assert served.archive.blame("19720304_0730")["y0"].gt(245).all()
    page.goto("/")
    expect(page.get_by_role("row", name="One 1")).to_contain_text("1 of 1")


def test_correct_a_proposal(served, visitor):
    page = visitor(desk_of(served.archive, drawn_page(), form=write("form.toml", FORM)))
    page.get_by_role("button", name="Read by machine").click()
    expect(page.get_by_label("Row 2, AAA")).to_be_focused()
    expect(page.locator("#about")).to_contain_text("outside 0.1 to 5")
    key_in(page, "1.4")
    expect(page.locator("#said")).to_contain_text("added 1 event, 2 readings")
    page.get_by_role("button", name="Accept all sure rows").click()
    expect(page.locator("#grid tr.accepted")).to_have_count(3)
    assert sorted(served.archive.show("readings")["seconds"]) == [0.4, 0.5, 0.7, 0.8, 1.2, 1.4]
    page.goto("/event?catalogue=main&name=19720304_0730")
    crop = page.get_by_alt_text("Its place on the scan").first
    expect(crop).not_to_have_js_property("naturalWidth", 0)
    crop.click()
    expect(page.get_by_label("Row 2, date")).to_be_focused()


def test_pick_s_p_and_drag_a_way_point(served, visitor):
    drum = smoked.Drum(length_s=14, drift=0)
    (image := smoked.record(drum, smoked.Quake(4, 2.5, 5), np.random.default_rng(3))).save("drum.png", dpi=(600, 600))
    page = visitor(desk_of(served.archive, "drum.png", station="AAA", paper_speed_mm_s=4))
    page.get_by_role("button", name="Pick and trace it").click()
    expect(page.get_by_label("Row 1, event")).to_be_focused()

    def at(seconds):
        return on_screen(page, seconds * 4 * 600 / 25.4, image.height / 2, image.size)

    page.get_by_role("button", name="Pick S-P").click()
    page.get_by_label("Event", exact=True).fill("E1")
    page.get_by_label("Seconds between the marks").fill("10")
    for seconds in (1, 11, 4, 6.5):
        page.mouse.click(*at(seconds))
    page.keyboard.press("Control+Enter")
    expect(page.locator("#said")).to_contain_text("added 1 reading")
    assert served.archive.show("readings")["seconds"].tolist() == pytest.approx([2.5], abs=0.05)

    page.get_by_role("button", name="Trace", exact=True).click()
    page.mouse.click(*at(2))
    page.mouse.click(*at(3.5))
    expect(page.locator("#said")).to_contain_text("through 2 way-points")
    page.mouse.move(*at(3.5))
    page.mouse.down()
    page.mouse.move(*at(13), steps=4)
    page.mouse.up()
    page.get_by_label("start").fill("1972-03-04T05:06:10Z")
    page.get_by_role("button", name="Trace and propose").click()
    expect(page.locator("#said")).to_contain_text("added 1 waveform")
    (trace,) = served.archive.waveforms()
    assert trace.stats.endtime - trace.stats.starttime == pytest.approx(11, abs=0.2)


def test_relocate_compare_and_download(served, visitor):
    stations, events = stations_at(), events_at(np.random.default_rng(0).normal((1, 1, 3), 0.6, (30, 3)))
    fill(served.archive, stations, half_space_readings(events, stations, ["S-P"], 0.02, 0.01), events)
    page = visitor("/new-run")
    page.get_by_label("Start time").fill("1999")
    page.get_by_role("button", name="Start").click()
    expect(page.get_by_role("alert")).to_contain_text("No event of catalogue main is in the selection")
    for method in ("hypo", "fitness"):
        page.goto("/new-run")
        page.get_by_role("link", name=method, exact=True).click()
        page.get_by_role("button", name="Start").click()
        expect(page.get_by_role("link", name="Report")).to_be_visible()
    page.goto("/runs")
    for method in ("hypo", "fitness"):
        page.get_by_label(f"Compare {method}").check()
    page.get_by_role("button", name="Compare on the map").click()
    expect(page.locator("#shown")).to_have_text("30 events in view")
    expect(page.locator("#summary")).to_contain_text("Epicentre shift")
    expect(page.locator("figure")).to_have_count(2)
    for name in ("Overlaid", "Shifts from", "Grid slice"):
        page.get_by_label(name).check()
    expect(page.locator("figure")).to_have_count(1)
    page.get_by_label("Until").fill("500")
    expect(page.locator("#shown")).to_have_text("15 events in view")
    chart = page.get_by_label("Map", exact=True)
    x, y, _ = chart.evaluate("canvas => canvas.dots[0]")
    chart.click(position={"x": x, "y": y})
    expect(page.locator("#event")).to_contain_text("ST5 S-P")
    with page.expect_download() as download:
        page.get_by_role("link", name="GeoPackage").click()
    download.value.save_as(Path("out.gpkg").absolute())
    assert len(pyogrio.read_dataframe("out.gpkg", layer="hypo")) == 30 and len(
        pyogrio.read_dataframe("out.gpkg", layer="shifts")
    )
    page.locator("#event a", has_text="readings.csv").first.click()
    expect(page.locator("tr[aria-current]")).to_contain_text("ST0,S-P")


def test_the_second_of_two_people_is_shown_the_conflict_and_loses_nothing(served, visitor):
    archive = served.archive
    archive.ingest(small_files())
    desk = desk_of(archive, drawn_page(), form=write("form.toml", FORM))
    archive.accounts.add("first", "admin", PASSWORD)
    archive.accounts.add("second", "archivist", PASSWORD)
    pages = first, second = [visitor("/event?catalogue=main&name=E1", name) for name in ("first", "second")]
    for page, value in zip(pages, ("0.6", "0.7"), strict=True):
        page.get_by_text("Correct").first.click()
        page.get_by_label("Seconds", exact=True).first.fill(value)
        page.get_by_label("Why").first.fill(f"It is {value}")
    first.keyboard.press("Enter")
    expect(first.get_by_text("amended")).to_be_visible()
    second.keyboard.press("Enter")
    expect(second.get_by_role("alert")).to_contain_text("first made it seconds 0.6")
    expect(second.get_by_label("Why").first).to_have_value("It is 0.7")
    second.get_by_role("button", name="Amend").first.click()
    expect(second.get_by_role("alert")).to_have_count(0)
    assert archive.blame("E1", "AAA")[["author", "value"]][1:].to_numpy().tolist() == [
        ["first", "seconds 0.6"],
        ["second", "seconds 0.7"],
    ]

    for page in pages:
        page.goto(desk)
        expect(page.get_by_label("Row 1, date")).to_be_focused()
    key_in(first, *ROWS[0])
    expect(first.locator("#said")).to_contain_text("added 1 event")
    key_in(second, *ROWS[0][:3], "0.9")
    expect(second.locator("#clashes")).to_contain_text("first has made it “0.8”, and you typed “0.9”")
    second.get_by_role("button", name="Keep mine").click()
    expect(second.locator("#said")).to_contain_text("changed 1 reading")

    for page, last in zip(pages, ("1.2", "1.7"), strict=True):
        page.get_by_role("link", name="Blind entry").click()
        expect(page.get_by_label("Row 2, date")).to_have_value("")
        page.get_by_label("Row 2, date").focus()
        key_in(page, *ROWS[1][:3], last)
        expect(page.locator("#said")).to_contain_text("Revision")
    first.goto("/review")
    expect(first.get_by_text("first typed '1.2' and second typed '1.7'")).to_be_visible()
