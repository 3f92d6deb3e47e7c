import re
import shlex
import subprocess
import sys
import zipfile
from pathlib import Path
from shutil import copytree, ignore_patterns

import pytest
from support import LOGBOOK, small_files, write

import sootline
from sootline.analysis.registry import ANALYSES
from sootline.cli import VERBS

ROOT = Path(sootline.__file__).parent


def python(*words, **options):
    return subprocess.run(
        [sys.executable, *map(str, words)], capture_output=True, text=True, check=True, **options
    ).stdout


STEPS = [f"scan {name}" for name in ("add", "table", "trace", "review", "accept")] + ["account add", "account token"]


@pytest.mark.slow
def test_the_demo_and_all_that_it_suggests(command, archive):
    said = command("demo").out
    assert "synthetic" in said and all(Path(path).exists() for path in re.findall(r"sootline-demo\S+", said))
    near = archive.compare("sootline-demo/sources/truth.csv", "omori", "fitness").summary["near_centre_percent"]
    assert near[1] > 90 and near[0] < 30 and abs(near[2] - near[0]) < 5
    assert re.search("located 5.. of 550", python(ROOT / "cli.py", "relocate", "--method", "fitness"))
    for suggestion in re.findall(r"^  sootline (.*)", said, re.MULTILINE):
        command(*shlex.split(suggestion))
    before = archive.revision, len(archive.show("runs"))
    assert command("demo").out == said
    assert (archive.revision, len(archive.show("runs"))) == before


def test_the_demo_refuses_an_archive_that_it_did_not_create(command, archive):
    command("ingest", *small_files())
    assert "--archive" in command("demo", status=1).err
    assert archive.revision == 1 and not Path("sootline-demo").exists()


def test_amend_relocate_and_look_back(command, location, monkeypatch):
    monkeypatch.setenv("SOOTLINE_ARCHIVE", location)
    command("ingest", *small_files(), "-m", "Volume 1")
    command("relocate", "--method", "hypo", "--name", "before", "--taper-km", 20, 50)
    command("tag", "first")
    command("amend", "E1", "BBB", "S-P", "--seconds", "0.7", "-m", "[bold]Read again")
    command("relocate", "--method", "hypo", "--name", "after")
    assert "repeats exactly" in command("rerun", "before").out
    assert command("compare", "before", "after", "--csv").table["shift90_km"][1] > 0.1
    assert command("show", "readings", "--csv", "--as-of", "first").table["seconds"][1] == 0.6
    blame = command("blame", "E1").out
    assert all(
        words in blame
        for words in ("Revision 1,", "Revision 2,", "[bold]Read again", "logbook.csv:2", LOGBOOK.splitlines()[1])
    )
    assert "seconds 0.6  seconds 0.7" in command("diff", 1, 2).out
    assert "changed 1 reading" in command("revert", 2).out
    assert command("log", "--csv").table["action"].tolist() == ["ingest", "amend", "revert"]
    assert "taper_km 20.0 50.0" in command("show", "runs").out
    assert command("source", "logbook.csv").out == LOGBOOK
    assert "All is well" in command("verify").out


def test_the_archive_may_be_named_before_or_after_the_verb(command):
    command("--archive", "elsewhere", "ingest", *small_files())
    assert len(command("show", "stations", "--csv", "--archive", "elsewhere").table) == 4
    assert "no archive" in command("log", status=1).err


@pytest.mark.parametrize(
    ("words", "remedy"),
    [
        ("ingest absent.csv", "absent.csv: cannot be read"),
        ("ingest logbook.csv --timezone Mars/Olympus", "+09:00"),
        ("ingest logbook.csv --encoding hex", "cp932"),
        ("ingest logbook.csv --crs EPSG:3857", "not in degrees"),
        ("ingest logbook.csv --format punch", "hypo71"),
        ("ingest logbook.csv --archive logbook.csv", "is a file"),
        ("log --archive mysql://host/db", "postgresql://"),
        ("show quakes", "stations"),
        ("show events --as-of draft", "no revision or tag"),
        ("relocate --method geiger", "hypo"),
        ("relocate --method hypo --k 3", "--plain"),
        ("relocate --method fitness --cell-km 0", "between"),
        ("relocate --method hypo --model crust", "Choose from: model"),
        ("relocate --method hypo --start 1999", "No event"),
        ("relocate --method hypo --start yesterday", "not a time"),
        ("relocate --method jhd --layers 3,1", "shallowest"),
        ("relocate --method jhd --layers deep", "commas"),
        ("relocate --method dd --from-run absent", "no run 'absent'"),
        ("relocate --method hypo --swarm 1972", "no swarm"),
        ("replay --method omori --plot out.doc", ".png"),
        ("match", "--modern"),
        ("adopt published", "Only jhd"),
        ("borrow AAA", "no corrections"),
        ("analyse statistics --report out.pdf", ".html"),
        ("compare absent published", "no run 'absent'"),
        ("rerun published", "nothing to repeat"),
        ("plot published out.doc", ".png"),
        ("plot published out.png --figure slices", "no layer 'grid'"),
        ("export logbook.csv/out.csv", "logbook.csv"),
    ],
)
def test_a_mistake_gets_a_remedy_on_standard_error(command, words, remedy):
    command("ingest", *small_files())
    outcome = command(*words.split(), status=1)
    assert remedy in outcome.err and outcome.out == ""


def test_escape_sequences_in_a_file_do_not_reach_the_terminal(command):
    command("ingest", write("events.csv", "event,note\nE1,\x1b[2Jgone\n"))
    assert "\x1b" not in command("show", "events").out + command("blame", "E1").out


@pytest.mark.parametrize("verb", [*VERBS, *(f"analyse {name}" for name in ANALYSES), *STEPS])
def test_every_verb_and_flag_is_in_the_manual(command, verb):
    manual = "".join(page.read_text() for page in (ROOT / "docs").glob("*.md"))
    flags = set(re.findall(r"^  (?:-\w, )?(--[a-z-]+)", command(*verb.split(), "--help").out, re.MULTILINE)) - {
        "--help"
    }
    assert f"`{verb}" in manual
    assert [flag for flag in flags if not re.search(rf"{flag}\b", manual)] == []


def test_help_loads_nothing_heavy():
    probe = "import sys, sootline.cli as cli; cli.build(['--help']); print({'numpy', 'sqlalchemy'} & set(sys.modules))"
    assert python("-c", probe).strip() == "set()"


@pytest.mark.slow
def test_no_kernel_is_compiled_twice(command, archive):
    archive.ingest(small_files())
    for method in ("omori", "hypo", "fitness"):
        archive.relocate(method)
        second = subprocess.run(
            [sys.executable, "-m", "sootline", "relocate", "--method", method], capture_output=True, text=True
        )
        assert second.returncode == 0 and "compiling" not in second.stderr


def test_the_wheel_holds_the_whole_package():
    copytree(ROOT, "checkout", ignore=ignore_patterns(".*", "__pycache__", "build", "*.egg-info", "sootline-*"))
    python("-m", "build", "--wheel", "--no-isolation", "--outdir", "dist", "checkout")
    with zipfile.ZipFile(next(Path("dist").glob("*.whl"))) as wheel:
        shipped = set(wheel.namelist())
    sources = [
        path.relative_to("checkout")
        for kind in ("py", "html", "qml", "js", "css", "svg")
        for path in Path("checkout").rglob(f"*.{kind}")
    ]
    wanted = {
        f"sootline/{path.as_posix()}" for path in sources if path.parts[0] not in ("tests", "benchmarks", "build")
    }
    assert len(wanted) > 50 and wanted <= shipped
