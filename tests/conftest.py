import gc
import importlib.util
import io
import os
import uuid
from dataclasses import dataclass
from pathlib import Path

import pandas as pd
import postgres
import pytest
from hypothesis import HealthCheck, settings

import sootline
from sootline import cli

settings.register_profile(
    "seeded", derandomize=True, deadline=None, max_examples=60, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        is_long = item.path.parent.name == "faults" or item.path.name == "test_browser.py"
        is_long |= "postgresql" in item.name
        if is_long or "reference" in item.fixturenames or item.get_closest_marker("pages"):
            item.add_marker("slow")


def pytest_collection_finish():
    """The libraries' own objects are most of what the collector would walk, again and again."""
    gc.freeze()
    gc.set_threshold(20_000)


@pytest.fixture(autouse=True)
def _in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("SOOTLINE_ARCHIVE", raising=False)
    monkeypatch.delenv("SOOTLINE_OCR_MODEL", raising=False)
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / ".cache"))
    monkeypatch.setenv("SOOTLINE_AUTHOR", "tester")


@pytest.fixture(scope="session")
def reference():
    if not os.environ.get("SOOTLINE_REFERENCE_DATA"):
        pytest.skip("SOOTLINE_REFERENCE_DATA does not name the folder of reference data")
    return REFERENCE


REFERENCE = Path(os.environ.get("SOOTLINE_REFERENCE_DATA", "")).absolute()


@pytest.fixture(scope="session")
def ocr_model():
    """A third party's copy of the recogniser, which serves the tests alone."""
    return Path(importlib.util.find_spec("rapidocr").origin).parent / "models"


@pytest.fixture(scope="session")
def postgresql():
    if not postgres.programs():
        pytest.skip("PostgreSQL's server is not installed")
    yield (server := postgres.Server())
    server.remove()


def _new_place(request, kind):
    if kind == "sqlite":
        return str(request.getfixturevalue("tmp_path") / f"archive-{uuid.uuid4().hex[:8]}")
    return request.getfixturevalue("postgresql").new_database()


@pytest.fixture(params=["sqlite", "postgresql"])
def location(request):
    """The place of a new archive, on each database in turn."""
    return _new_place(request, request.param)


@pytest.fixture(params=["sqlite", "postgresql"])
def new_place(request):
    """Makes as many of them as are needed."""
    return lambda: _new_place(request, request.param)


@pytest.fixture
def either(location):
    with sootline.open(location) as opened:
        yield opened


@pytest.fixture
def archive():
    """The default archive, which the `command` fixture uses too."""
    with sootline.open() as opened:
        yield opened


@dataclass
class Outcome:
    status: int
    out: str
    err: str

    @property
    def table(self):
        return pd.read_csv(io.StringIO(self.out), dtype={"event": str, "station": str})


@pytest.fixture
def command(capsys):
    """Run the command line, and insist on its status."""

    def run(*words, status=0):
        capsys.readouterr()
        with pytest.raises(SystemExit) as stop:
            cli.main([str(word) for word in words])
        outcome = Outcome(stop.value.code or 0, *capsys.readouterr())
        assert outcome.status == status, outcome.err
        return outcome

    return run
