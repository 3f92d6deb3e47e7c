"""The module paths and names of the release lead to where the code now is."""

import pickle
import subprocess
import sys
from importlib import import_module
from pkgutil import resolve_name
from types import SimpleNamespace
from unittest.mock import patch

import pytest
from support import write

from sootline import moved


def test_each_former_module_has_the_names_of_its_successor():
    for old, new in moved.MODULES.items():
        former, present = import_module(f"sootline.{old}"), import_module(f"sootline.{new}")
        own = [name for name in vars(present) if not name.startswith("__") and f"{old}.{name}" not in moved.NAMES]
        assert all(
            getattr(former, name) is getattr(present, name) for name in own if f"{old}.{name}" not in moved.MODULES
        )


def test_each_former_name_leads_to_its_successor():
    for old, new in moved.NAMES.items():
        module, _, name = old.rpartition(".")
        assert getattr(import_module(f"sootline.{module}"), name) is resolve_name(f"sootline.{new}")


def test_a_name_that_never_was_is_an_error_as_usual():
    with pytest.raises(ImportError):
        from sootline.archive.frames import nothing  # noqa: F401
    with pytest.raises(ModuleNotFoundError):
        import_module("sootline.ingest.scans.nothing")


def test_patching_at_a_former_path_reaches_the_code_and_is_undone():
    from sootline.parallel import journal

    with patch("sootline.spreading.journal.KEPT_AFTER_S", 0):
        assert journal.KEPT_AFTER_S == 0
    assert journal.KEPT_AFTER_S == 3
    with pytest.MonkeyPatch.context() as patching:
        patching.setattr("sootline.spreading.journal.KEPT_AFTER_S", 0)
        assert journal.KEPT_AFTER_S == 0
    assert journal.KEPT_AFTER_S == 3


def test_a_pickle_that_names_a_former_path_loads():
    from sootline.catalogue.view import Selection

    assert pickle.loads(b"csootline.archive.catalogue\nSelection\n(Vmain\ntR.") == Selection("main")


def test_the_releases_imports_work_in_a_new_interpreter():
    script = (
        "import sootline.ingest.scans.entries; from sootline.archive.times import *;"
        "from sootline.archive import frames;"
        "print(sootline.ingest.scans.entries.Entry is sootline.Entry, iso.__name__, frames.to_json([1]))"
    )
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.stdout == "True iso [1]\n", done.stderr


def test_a_format_that_was_written_for_the_release_is_still_read(archive, monkeypatch):
    from sootline.archive.kinds import EVENT
    from sootline.ingest.formats import FORMATS

    def read(batch):
        batch.add(EVENT, 2, event="A", time=batch.clock.at((1972, 3, 4, 5, 6), 7.0))
        batch.passed_over("as a title", 1)
        batch.notice("in plain words")

    monkeypatch.setitem(FORMATS, "own", SimpleNamespace(recognise=lambda document: True, read=read))
    notices = archive.ingest(write("own.txt", "Title\nA\n"), format="own", timezone="+09:00").notices
    assert notices == ["own.txt, line 1: passed over as a title", "own.txt: in plain words"]
    assert str(archive.show("events")["time"].item()) == "1972-03-03 20:06:07+00:00"
