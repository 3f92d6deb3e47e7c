import hashlib
import json
import shutil
import subprocess
from datetime import date
from pathlib import Path

import geopandas as gpd
import obspy
import pandas as pd
import pytest
from obspy.io.quakeml.core import _validate as is_quakeml
from PIL import Image
from support import small_files, write

from sootline.errors import BadInput, BadOption, NotFound
from sootline.publish.release.citation import Citation
from sootline.publish.release.credits import read_credits

EVENTS = """
    event,agency,time,latitude,longitude,depth_km,magnitude,magnitude_type,preferred
    E1,JMA,1972-01-03T02:37:01Z,35.24,139.02,2,1.5,Mj,true
    E1,ISC,1972-01-03T02:37:02Z,35.3,139.1,9,1.9,mb,false
    """
READINGS = "event,station,phase,time\n=E4<&>,AAA,P,1974-01-01T00:00:01Z\n,BBB,P,1975-01-01T00:00:01Z\n"
VALIDATOR = ["/usr/bin/python3", "-m", "osgeo_utils.samples.validate_gpkg"]


@pytest.fixture
def filled(archive):
    archive.ingest(small_files(), write("events.csv", EVENTS), write("picks.csv", READINGS), message="First books")
    return archive


def contents(folder):
    return {path.name: path.read_bytes() for path in Path(folder).iterdir()}


def test_a_release_with_no_options(filled, command):
    filled.amend("E1", "AAA", "S-P", seconds=0.55, message="Misread")
    assert "Revision 2 is tagged v1" in command("release", "v1", "out").out
    assert filled.log()["tags"].tolist() == ["", "v1"]
    files = contents("out")
    sums = dict(reversed(line.split("  ")) for line in files.pop("SHA256SUMS").decode().splitlines())
    assert sums == {name: hashlib.sha256(data).hexdigest() for name, data in files.items()}
    if shutil.which("sha256sum"):
        assert subprocess.run(["sha256sum", "--strict", "--quiet", "-c", "SHA256SUMS"], cwd="out").returncode == 0

    events = pd.read_csv("out/catalogue.csv")
    assert events["event"].tolist() == ["E1", "E2", "E3", "'=E4<&>"] and events["latitude"].count() == 1
    assert events.loc[0, ["agency", "magnitude_type"]].tolist() == ["JMA", "Mj"]
    assert gpd.read_file("out/catalogue.gpkg", layer="published")["event"].tolist() == ["E1", "E2", "E3", "=E4<&>"]
    assert is_quakeml("out/catalogue.xml")
    assert [len(event.origins) for event in obspy.read_events("out/catalogue.xml")] == [2, 0, 0, 0]
    assert pd.read_csv("out/origins.csv")["preferred"].tolist() == [True, False]
    assert pd.read_csv("out/readings.csv")["event"].isna().sum() == 1 and pd.read_csv("out/clocks.csv").empty
    assert pd.read_csv("out/decisions.csv").loc[0, ["value", "was", "message"]].tolist() == [0.55, 0.5, "Misread"]
    source = pd.read_csv("out/sources.csv").set_index("name").loc["events.csv"]
    assert source[["agencies", "author", "message"]].tolist() == ["ISC; JMA", "tester", "First books"]
    assert source["sha256"] == hashlib.sha256(Path("events.csv").read_bytes()).hexdigest()
    assert files["CITATION.cff"].endswith(b'authors:\n  - name: "tester"\n')

    if not Path(VALIDATOR[0]).exists() or subprocess.run([VALIDATOR[0], "-c", "import osgeo_utils"]).returncode:
        pytest.skip("All else passed, but GDAL's validator needs Debian's python3-gdal")
    checked = subprocess.run([*VALIDATOR, "out/catalogue.gpkg"], capture_output=True, text=True)
    assert (checked.returncode, checked.stdout + checked.stderr) == (0, "")


def test_a_tag_is_released_the_same_whatever_has_happened_since(archive):
    archive.ingest(small_files())
    archive.relocate("omori", k=4)
    archive.amend_event("E1", name="first", message="Its name")
    archive.prefer("omori")
    first = archive.release("v1", "first")
    archive.relocate("omori", k=5)
    archive.tag("another")
    archive.author = "someone else"
    archive.ingest(write("events.csv", EVENTS))
    archive.revert(3)
    second = archive.release("v1", "second")
    assert (first.is_new_tag, second.is_new_tag, second.revision) == (True, False, 3)
    assert contents("first") == contents("second")
    assert [run["options"]["k"] for run in json.loads(Path("second/runs.json").read_text())] == [4]
    assert pd.read_csv("second/catalogue.csv")["agency"][0] == "omori"


def test_a_failed_release_leaves_no_tag_and_no_file(filled, monkeypatch):
    for tag, options, error in (
        ("12", {}, BadOption),
        ("v1", {"doi": "zenodo"}, BadOption),
        ("v1", {"authors": [" "]}, BadOption),
        ("v1", {"catalogue": "other"}, NotFound),
        ("v1", {"credits": {"lost.csv": "Someone"}}, NotFound),
        ("v1", {"credits": write("credits.csv", "events.csv,Tokyo, Japan\n")}, BadInput),
    ):
        with pytest.raises(error):
            filled.release(tag, "out", **options)
    with pytest.raises(BadOption, match="inside the archive"):
        filled.release("v1", filled.database.folder / "out")

    def fail(path):
        raise OSError("The disk is full")

    monkeypatch.setattr("sootline.publish.release._sha256", fail)
    with pytest.raises(OSError, match="full"):
        filled.release("v1", "out")
    assert not Path("out").exists() and filled.log()["tags"].tolist() == [""]


def test_credits_citation_and_text_that_stays_text(filled, command):
    yaml = pytest.importorskip("yaml")
    Image.new("L", (40, 40), 255).save("page.png")
    filled.scan_add("page.png", shelf_mark="B 12", volume="1972")
    write("credits.csv", 'file,credit\nevents.csv,"=JMA, <b>Tokyo</b>"\npage.png,The library\n')
    write("out/README.md", "My own notes")
    title = 'no: "箱根" #1\n- \\ \x85\u2028\x7f'
    options = ["--title", title, "--author", "Family, Given", "--author", "null", "--licence", "cc by 4.0"]
    command("release", "1.0", "out", *options, "--doi", "https://doi.org/10.5281/zenodo.1", "--credits", "credits.csv")
    cff = yaml.safe_load(Path("out/CITATION.cff").read_text(encoding="utf-8"))
    assert [cff[key] for key in ("title", "version", "license", "doi")] == [
        title,
        "1.0",
        "CC-BY-4.0",
        "10.5281/zenodo.1",
    ]
    assert cff["authors"] == [{"family-names": "Family", "given-names": "Given"}, {"name": "null"}]
    sources = pd.read_csv("out/sources.csv", dtype=str).set_index("name")
    assert sources["credit"]["events.csv"] == "'=JMA, <b>Tokyo</b>"
    assert sources.loc["page.png", ["credit", "shelf_mark", "volume"]].tolist() == ["The library", "B 12", "1972"]
    assert "<b>" not in Path("out/README.md").read_text() and Path("out/README.1.md").read_text() == "My own notes"

    assert read_credits(Path("out/sources.csv")) == dict(
        sources.dropna(subset="credit").set_index("sha256")["credit"].str.lstrip("'")
    )


def test_a_licence_that_spdx_does_not_name_stays_out_of_the_license_field():
    def cff(licence):
        return Citation("A title", ("A body",), "v1", 1, date(1999, 1, 1), licence, None).cff()

    assert 'Licence: Ask us first"' in cff("Ask us first") and "license" not in cff("Ask us first")
    assert 'license-url: "https://example.org/terms"' in cff("https://example.org/terms")


def test_every_catalogue_or_one(filled):
    filled.ingest(write("book.csv", "station,phase,time\nCCC,P,1930-01-01T00:00:01Z\n"), catalogue="古い books")
    names = [path.name for path in filled.release("v1", "all").files if path.suffix == ".xml"]
    assert len(names) == 2 and all(is_quakeml(f"all/{name}") for name in names)
    assert pd.read_csv("all/readings.csv")["catalogue"].nunique() == 2
    assert filled.release("v1", "one", catalogue="古い books").events == 0
    assert pd.read_csv("one/readings.csv")["station"].tolist() == ["CCC"]
    assert set(pd.read_csv("one/sources.csv")["name"]) == {"stations.csv", "model.csv", "book.csv"}
