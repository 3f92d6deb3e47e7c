"""What `import sootline` offers to a script, a notebook and an editor."""

import inspect
import json
import pickle
import subprocess
import sys
from pathlib import Path
from shutil import copytree, ignore_patterns

import pandas as pd
import pytest
from support import write

import sootline
from sootline.api import keyword_writer

ROOT = Path(sootline.__file__).parent


@pytest.fixture
def example():
    with sootline.example_archive() as archive:
        yield archive


def test_every_public_name_is_there_and_costs_nothing_until_it_is_used():
    assert all(hasattr(sootline, name) for name in sootline.__all__)
    assert {"open", "Archive", "Run", "Receipt", "Entry", "BadInput"} <= set(sootline.__all__) == set(dir(sootline))
    script = "import sootline, sys; print(sorted({'pandas', 'numpy', 'sqlalchemy'} & sys.modules.keys()))"
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout == "[]\n"


def test_the_typed_keywords_are_those_of_the_registries():
    assert keyword_writer.PATH.read_text(encoding="utf-8") == keyword_writer.source(), "Run `make format`."


def test_a_notebook_finds_a_methods_options_in_the_signature_and_the_help():
    assert {"cell_km", "station_height_m", "as_of"} <= inspect.signature(sootline.Archive.relocate).parameters.keys()
    assert "station_height_m\n    (omori) The height of the stations' plane in m." in sootline.Archive.relocate.__doc__


@pytest.mark.parametrize(
    ("call", "meant"),
    [
        (lambda archive: archive.ingest("a.csv", time_zone="+09:00"), "timezone"),
        (lambda archive: archive.ingest("a.csv", tz="+09:00"), "timezone"),
        (lambda archive: archive.relocate("fitness", cel_km=1), "cell_km"),
        (lambda archive: archive.relocate("fitness", cell=1), "cell_km"),
        (lambda archive: archive.relocate("omori", station_height=800), "station_height_m"),
        (lambda archive: archive.relocate("omori", catalog="main"), "catalogue"),
        (lambda archive: archive.relocate("hypo", event="E1"), "events"),
        (lambda archive: archive.relocate("hypo", starttime="1972"), "start"),
        (lambda archive: archive.relocate(metod="hypo"), "method"),
        (lambda archive: archive.replay(method="omori", scater_s=0.1), "scatter_s"),
        (lambda archive: archive.analyse("statistics", reprot="a.html"), "report"),
        (lambda archive: archive.check(asof=1), "as_of"),
        (lambda archive: archive.associate(min_station=3), "min_stations"),
        (lambda archive: archive.show("events", provenence=True), "provenance"),
        (lambda archive: archive.amend("E1", "AAA", "S-P", second=1, message="x"), "seconds"),
        (lambda archive: archive.amend("E1", "AAA", "S-P", seconds=1, mesage="x"), "message"),
        (lambda archive: archive.amend_event("E1", depth=3, message="x"), "depth_km"),
        (lambda archive: archive.amend_event("E1", depth_km=3, mesage="x"), "message"),
        (lambda archive: archive.amend_station("AAA", elevation=3, message="x"), "elevation_m"),
        (lambda archive: archive.scan_add("a.png", shelfmark="A1"), "shelf_mark"),
        (lambda archive: archive.export("a.csv", run="published"), "runs"),
        (lambda archive: sootline.open(autor="me"), "author"),
    ],
)
def test_a_mistyped_keyword_is_answered_with_the_right_one(example, call, meant):
    with pytest.raises(sootline.BadOption) as refusal:
        call(example)
    assert f"Did you mean `{meant}=`?" in str(refusal.value) and "--" not in str(refusal.value)
    assert isinstance(refusal.value, TypeError) and refusal.value.code == "mistyped-option"
    assert example.revision == 1


def test_an_option_of_another_method_is_refused_with_a_list_and_no_flag(example):
    with pytest.raises(sootline.BadOption, match=r"hypo has no option `k=`. Its options are `plain=`, "):
        example.relocate("hypo", k=2.5)


def test_whatever_makes_a_revision_returns_a_receipt_and_the_releases_results_still_serve(example):
    amended = example.amend("E1", "AAA", "S-P", seconds=0.6, message="Read again")
    receipts = [
        amended,
        example.revert(amended),
        example.ingest(write("more.csv", "event,time,AAA\nE9,1973-01-01T00:00Z,0.7\n")),
        example.amend_station("BBB", p_correction_s=0.05, s_correction_s=0.09, message="From blasts"),
        loans := example.borrow("AAA=BBB"),
        example.epoch("CCC", "1980", depth_m=50),
        example.merge("E1", "E2", force=True),
        example.split("E1"),
    ]
    assert all(
        isinstance(each, sootline.Receipt) and each.changes and isinstance(each.notices, list) for each in receipts
    )
    assert [each.revision for each in receipts] == list(range(2, 10))
    assert (amended + 1, f"{amended}", json.dumps(amended), {2: "x"}[amended]) == (3, "2", "2", "x")
    assert pickle.loads(pickle.dumps(amended)).changes == amended.changes
    assert example.show("readings", as_of=amended).query("event == 'E1' and station == 'AAA'")["seconds"].item() == 0.6
    assert isinstance(loans, pd.DataFrame) and loans["lender"].tolist() == ["BBB"]


SCRIPT = """
import sootline

archive: sootline.Archive = sootline.open("archive", author="me")
stored: sootline.Receipt = archive.ingest("a.csv", timezone="+09:00")
run: sootline.Run = archive.relocate("fitness", cell_km=0.25, start="1972", events=["E1"])
archive.compare("published", run).summary
archive.amend("E1", "AAA", "S-P", seconds=0.6, message="Read again").changes
codes: list[str] = [each.code for each in (*stored.notices, *run.warnings)]
archive.relocate("fitness", cel_km=0.25)  # call-arg
archive.relocate("fitness", cell_km="fine")  # arg-type
archive.ingest("a.csv", time_zone="+09:00")  # call-arg
archive.ingest("a.csv", century="1900")  # arg-type
archive.ingest(1972)  # arg-type
archive.analyse("semblance", band_hz=4.0)  # arg-type
archive.scan_add("a.png", dpi="600")  # arg-type
archive.amend_event("E1", depth=3, message="")  # call-arg
sootline.Archiv  # attr-defined
"""


@pytest.mark.slow
def test_mypy_finds_the_mistakes_in_a_script_against_the_installed_wheel():
    def python(*words, check=True):
        return subprocess.run([sys.executable, "-m", *words], capture_output=True, text=True, check=check).stdout

    copytree(ROOT, "checkout", ignore=ignore_patterns(".*", "__pycache__", "build", "*.egg-info", "sootline-*"))
    python("build", "--wheel", "--no-isolation", "--outdir", "dist", "checkout")
    python("venv", "--without-pip", "user")
    installing = ["--python", "user/bin/python", "install", "--no-deps", "--no-index", "--no-compile"]
    python("pip", *installing, next(Path("dist").glob("*.whl")))
    write("script.py", SCRIPT)
    said = python("mypy", "--python-executable", "user/bin/python", "--output", "json", "script.py", check=False)
    found = {(each["line"], each["code"]) for each in map(json.loads, said.splitlines()) if each["severity"] == "error"}
    lines = enumerate(SCRIPT.strip().splitlines(), 1)
    assert found == {(number, line.partition("# ")[2]) for number, line in lines if "#" in line}
