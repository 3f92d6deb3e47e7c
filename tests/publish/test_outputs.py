"""No output destroys a file, and none goes into an archive."""

import os
import re
import shutil
import sqlite3
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from pathlib import Path

import pytest
from PIL import Image
from serving import serving
from support import small_files, write

import sootline
from sootline.errors import BadOption, FileKept
from sootline.publish.outputs.writing import kept_files, kept_reported_to, output, output_folder, outputs
from sootline.scans.entries import Entry

pytestmark = pytest.mark.filterwarnings("error::sootline.errors.FileKept")
MINE = "typed by hand\n"


@pytest.fixture(scope="module")
def prepared(tmp_path_factory):
    """An archive with a run, a reading from a scan, and a cell in doubt."""
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder := tmp_path_factory.mktemp("prepared"))
        with sootline.open("archive", author="one") as archive:
            archive.ingest(*small_files())
            archive.relocate("omori")
            Image.new("L", (40, 30), 200).save("page.png")
            form = write("form.toml", '[page]\ncolumns = [{ names = ["event", "station", "phase", "seconds"] }]\n')
            archive.scan_add("page.png", form=form)
            row = [Entry(1, at, text, box=(2, 2, 9, 9)) for at, text in enumerate(["E9", "AAA", "S-P", "0.9"], 1)]
            archive.scan_enter("page.png", row, accept=True)
            for archive.author in ("one", "two"):
                archive.scan_enter("page.png", [Entry(2, 1, archive.author)], blind=True)
    return folder / "archive"


@pytest.fixture
def filled(prepared):
    shutil.copytree(prepared, "sootline-archive")
    with sootline.open() as archive:
        yield archive


def put(name, text):
    """Write an output, and return the names of the files that were kept for it."""
    with kept_reported_to(lambda _: None), kept_files() as kept, output(Path(name)) as scratch:
        scratch.write_text(text)
    return [path.name for path in kept.values()]


def texts(folder="."):
    return {path.name: path.read_text() for path in Path(folder).iterdir() if path.is_file()}


def contents(folder):
    return {path: path.read_bytes() for path in Path(folder).rglob("*") if path.is_file()}


def test_a_file_in_the_way_takes_the_first_free_number_and_own_output_is_replaced():
    write("a.csv", MINE), write("a.1.csv", "older")
    assert (put("a.csv", "first"), put("a.csv", "second")) == (["a.2.csv"], [])
    assert texts() == {"a.csv": "second", "a.1.csv": "older", "a.2.csv": MINE}


def test_a_file_is_not_kept_under_the_name_of_another_output():
    write("a.csv", MINE)
    with pytest.warns(FileKept), outputs([Path("a.1.csv"), Path("a.csv")]) as scratches:
        for scratch in scratches.values():
            scratch.write_text("new")
    assert texts() == {"a.csv": "new", "a.1.csv": "new", "a.2.csv": MINE}


def test_only_a_database_has_companion_files():
    write("field-journal", MINE)
    assert put("field", "new") == [] and texts() == {"field": "new", "field-journal": MINE}


def test_a_folder_of_outputs_keeps_what_is_in_its_way_and_can_be_written_twice(filled):
    def publish(citation):
        with output_folder(Path("edition"), filled.database.folder) as scratch:
            filled.export(scratch / "tables/events.csv", "omori")
            (scratch / "CITATION.cff").write_text(citation)

    write("edition/CITATION.cff", MINE), write("edition/notes.txt", MINE)
    with pytest.warns(FileKept, match=r"CITATION\.1\.cff"):
        publish("first")
    publish("second")
    assert texts("edition") == {"CITATION.cff": "second", "CITATION.1.cff": MINE, "notes.txt": MINE}
    assert "E1" in texts("edition/tables")["events.csv"] and len(list(Path("edition").iterdir())) == 4
    assert len(contents(".cache/sootline/outputs")) == 2


def test_a_folder_of_outputs_that_fails_or_is_refused_leaves_nothing(filled):
    write("typed", MINE)
    before = set(Path().rglob("*"))
    with pytest.raises(KeyboardInterrupt), output_folder(Path("new/edition")) as scratch:
        (scratch / "a.csv").write_text("half")
        raise KeyboardInterrupt
    for folder, cause in (("sootline-archive", "inside"), ("sootline-archive/a", "inside"), ("typed", "not a folder")):
        with pytest.raises(BadOption, match=cause), output_folder(Path(folder)):
            pytest.fail("The work began.")
    assert set(Path().rglob("*")) == before


def test_an_output_that_was_edited_copied_or_protected_is_the_users():
    put("a.csv", "first")
    shutil.copy("a.csv", "final.csv")
    assert put("final.csv", "second") == ["final.1.csv"]
    before = Path("a.csv").stat()
    write("a.csv", "FIRST")
    os.utime("a.csv", ns=(before.st_atime_ns, before.st_mtime_ns))  # Neither size nor time gives the edit away.
    assert put("a.csv", "second") == ["a.1.csv"]
    Path("a.csv").chmod(0o444)
    assert put("a.csv", "third") == ["a.2.csv"]
    assert [texts()[name] for name in ("a.1.csv", "a.2.csv", "a.csv")] == ["FIRST", "second", "third"]


def test_losing_the_record_only_keeps_a_file():
    put("a.csv", "first")
    shutil.rmtree(".cache")
    write(".cache", "a file, so that nothing can be recorded")
    assert (put("a.csv", "first"), put("a.csv", "second")) == ([], ["a.1.csv"])
    assert texts()["a.1.csv"] == "first"


def test_separate_processes_and_simultaneous_writers_leave_no_copies():
    put("out/a.csv", "first")
    script = "import sys, pathlib, sootline.publish.outputs.writing as o\n"
    script += "with o.output(pathlib.Path(sys.argv[1])) as s:"
    subprocess.run([sys.executable, "-c", script + " s.write_text('second')", Path("out/a.csv").absolute()], check=True)
    assert texts("out") == {"a.csv": "second"}
    with ThreadPoolExecutor(8) as pool:
        assert not any(pool.map(lambda number: put("out/../out/a.csv", str(number)), range(40)))
    assert list(texts("out")) == ["a.csv"]


def test_a_link_is_kept_and_what_it_points_to_is_untouched():
    Path("a.csv").symlink_to(write("elsewhere/typed.csv", MINE))
    Path("b.csv").symlink_to("b.csv")
    assert put("a.csv", "new") + put("b.csv", "new") == ["a.1.csv", "b.1.csv"]
    assert Path("a.1.csv").is_symlink() and texts("elsewhere") == {"typed.csv": MINE} and texts()["a.csv"] == "new"


def test_a_failure_while_writing_changes_nothing():
    write("a.csv", MINE)
    with pytest.raises(KeyboardInterrupt), outputs([Path("a.csv"), Path("b.csv")]) as scratches:
        scratches[Path("a.csv")].write_text("half")
        raise KeyboardInterrupt
    assert texts() == {"a.csv": MINE}


@pytest.mark.parametrize("step", ["rename", "replace"])
def test_a_failure_while_moving_puts_the_users_files_back(monkeypatch, step):
    def refuse(path, target):
        if step == "replace" or path.name == "b.csv":
            raise PermissionError
        return rename(path, target)

    write("a.csv", MINE), write("b.csv", MINE)
    rename = Path.rename
    monkeypatch.setattr(Path, step, refuse)
    with pytest.raises(PermissionError), outputs([Path("a.csv"), Path("b.csv")]) as scratches:
        for scratch in scratches.values():
            scratch.write_text("new")
    assert texts() == {"a.csv": MINE, "b.csv": MINE}


def test_a_folder_in_the_way_and_a_read_only_folder_are_refused(monkeypatch):
    write("a.csv/inner", MINE)
    with pytest.raises(BadOption, match="is a folder"):
        put("a.csv", "new")
    with pytest.raises(BadOption, match="inner is not a folder"):
        put("a.csv/inner/b.csv", "new")
    Path("a.csv").chmod(0o555)
    if os.geteuid() == 0:  # Root may write anywhere.
        monkeypatch.setattr(os, "access", lambda path, mode: bool(Path(path).stat().st_mode & 0o200))
    with pytest.raises(BadOption, match="read-only"):
        put("a.csv/new/b.csv", "new")
    assert texts("a.csv") == {"inner": MINE}


def test_a_pipe_is_written_into_and_gets_no_side_files(filled, command):
    os.mkfifo("pipe")
    received = []
    (reader := threading.Thread(target=lambda: received.append(Path("pipe").read_text()), daemon=True)).start()
    done = command("export", "pipe", "--format", "nordic", "--run", "omori")
    reader.join(10)
    assert "AAA" in received[0] and Path("pipe").is_fifo() and texts() == {}
    assert done.out == "" and "side file" in done.err


def test_an_open_file_such_as_redirected_standard_output_is_continued():
    with Path("log").open("w", buffering=1) as log:
        log.write("before\n")
        Path("stdout").symlink_to(f"/dev/fd/{log.fileno()}")
        assert put("stdout", "output\n") == []
        log.write("after\n")
    assert Path("log").read_text() == "before\noutput\nafter\n" and Path("stdout").is_symlink()


def test_export_keeps_a_side_file_and_tells_python(filled):
    write("x.hyp", MINE)
    with pytest.warns(FileKept, match=r"x\.hyp .* x\.1\.hyp"):
        assert filled.export("x.nordic", "omori").kept == {Path("x.hyp"): Path("x.1.hyp")}
    assert filled.export("x.nordic", "omori").kept == {}
    assert sorted(texts()) == ["x.1.hyp", "x.hyp", "x.nordic"] and texts()["x.1.hyp"] == MINE


def test_a_side_file_does_not_replace_its_own_bulletin(filled):
    bulletin, setup = filled.export("x.hyp", "omori", format="nordic").files
    filled.export("y.nordic", "omori")
    assert (bulletin.read_text(), setup.read_text()) == (texts()["y.nordic"], texts()["y.hyp"])


def test_edits_to_a_geopackage_that_is_still_open_are_kept_with_it(filled):
    filled.export("a.gpkg")
    with closing(sqlite3.connect("a.gpkg", isolation_level=None)) as qgis:
        qgis.executescript("PRAGMA journal_mode = WAL; CREATE TABLE mine AS SELECT 7")
        with pytest.warns(FileKept):
            filled.export("a.gpkg")
        assert not Path("a.gpkg-wal").exists()
        for ending in ("", "-wal"):
            shutil.copy(f"a.1.gpkg{ending}", f"rescued.gpkg{ending}")
    with closing(sqlite3.connect("rescued.gpkg")) as rescued:
        assert rescued.execute("SELECT * FROM mine").fetchall() == [(7,)]


@pytest.mark.parametrize(
    "line",
    [
        *(f"export a.{ending}" for ending in ("csv", "gpkg", "geojson", "xlsx", "xml", "stationxml", "pha")),
        "compare published omori --report a.html",
        "analyse statistics --report a.html",
        "replay omori --method omori --plot a.png",
        "plot omori a.svg --figure histograms",
        "blame E9 --crop a.png",
        "scan review a.xlsx",
    ],
)
def test_a_command_keeps_the_file_in_its_way_and_says_so(filled, command, line):
    path = write(re.search(r"a\.\w+", line)[0], MINE)
    assert f"kept as a.1{path.suffix}" in command(*line.split()).err
    assert Path(f"a.1{path.suffix}").read_text() == MINE and path.read_bytes() != MINE.encode()
    assert "kept as" not in command(*line.split()).err and not Path(f"a.2{path.suffix}").exists()


def test_every_writer_goes_through_the_guard():
    """A module that makes outputs may save only to a scratch path or into memory."""
    root, saving = Path(sootline.__file__).parent, r"\breplacing\(|(?<!scratch)(?<!form)\.write_(text|bytes)\("
    saving += r"|\.(to_csv|savefig|save)\((?!scratch|stream|typed|lines|cards|document)"
    sources = [path for part in ("publish", "commands", "demo") for path in (root / part).rglob("*.py")]
    assert [path.name for path in sources if re.search(saving, path.read_text(encoding="utf-8"))] == ["last_written.py"]


@pytest.mark.parametrize(
    "line",
    [
        "export {}/archive.sqlite --format csv",
        "plot omori {}/a.png",
        "compare omori --report {}/a.html",
        "analyse statistics --report {}/a.html",
        "replay omori --method omori --plot {}/a.png",
        "match --plot {}/a.png",
        "blame E9 --crop {}/a.png",
        "scan review {}/a.xlsx",
        "scan table page.png --out {}/a.csv",
        "scan trace page.png --out {}/a.csv --overlay a.png",
        "scan trace page.png --overlay {}/a.png",
        "demo --out {}",
        "copy {}/backup",
        "copy {}/files/backup",
    ],
)
def test_a_command_refuses_a_path_in_the_archive_before_any_work(filled, command, line):
    before = contents(".")
    assert "is inside the archive" in command(*line.format("sootline-archive").split(), status=1).err
    assert contents(".") == before


def test_the_archive_is_recognised_by_any_way_in(filled, prepared):
    folder = Path("sootline-archive")
    shutil.copytree(prepared, "other")
    Path("door").symlink_to(folder / "files")
    Path("soft").symlink_to(folder / "archive.sqlite")
    Path("hard").hardlink_to(folder / "archive.sqlite")
    Path("stored").hardlink_to(next(folder.glob("files/*/*")))
    before = contents(".")
    ways = ["soft", "hard", "stored", "door/a.csv", "door/../a.csv", f"new/../{folder}/deep/a.csv", folder]
    for path in (*ways, f"{folder}/archive.sqlite-wal", "other/archive.sqlite-journal", "other/a.csv"):
        with pytest.raises(BadOption, match="inside the archive"):
            filled.export(path, format="csv")
    assert contents(".") == before
    assert filled.export(folder / "../a.csv").files[0].samefile("a.csv")


def test_an_archive_that_is_yet_to_be_made_or_lies_behind_links_is_protected(filled, command):
    assert "inside the archive" in command("demo", "--archive", "new", "--out", "new/demo", status=1).err
    assert not Path("new").exists()
    Path("sootline-archive/files").symlink_to(Path("sootline-archive/files").rename("big-disk").absolute())
    with pytest.raises(BadOption, match="inside the archive"):
        filled.export(next(Path("big-disk").glob("*/*")), format="csv")


def test_in_a_folder_that_is_also_the_users_only_the_archives_own_parts_are_refused(filled, monkeypatch, tmp_path):
    for working_folder, name in ((filled.database.folder, "first.csv"), (tmp_path, "second.csv")):
        monkeypatch.chdir(working_folder)
        assert filled.export(filled.database.folder / name).files[0].is_file()
        for part in ("archive.sqlite", "archive.sqlite-shm", "files/a.csv"):
            with pytest.raises(BadOption, match="inside the archive"):
                filled.export(filled.database.folder / part, format="csv")


def test_the_services_downloads_leave_no_notes(filled):
    with serving() as client:
        assert client.get("/download", params={"run": "omori", "format": "nordic"}).status_code == 200
    assert not Path(".cache/sootline/outputs").exists()
