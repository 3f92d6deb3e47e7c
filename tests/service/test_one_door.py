"""The commands and the service use only the public methods of `Archive`. import-linter holds them to the imports."""

import inspect
import re
from pathlib import Path

import sootline

ROOT = Path(sootline.__file__).parent
EDGES = [ROOT / "cli.py", *(ROOT / "commands").rglob("*.py"), *(ROOT / "service").rglob("*.py")]
TEMPLATES = list((ROOT / "service/templates").glob("*.html"))


def lines_with(pattern):
    return [
        f"{path.relative_to(ROOT)}:{number}"
        for path in (*EDGES, *TEMPLATES)
        for number, line in enumerate(path.read_text(encoding="utf-8").splitlines(), 1)
        if re.search(pattern, line)
    ]


def test_nothing_reaches_for_the_database():
    assert lines_with(r"""[."']_?database\b""") == []


def test_nothing_calls_a_private_method_of_the_archive():
    private = [name for name, _ in inspect.getmembers(sootline.Archive) if re.match("_[a-z]", name)]
    assert len(private) > 10
    assert lines_with(rf"\.({'|'.join(private)})\b|\b(archive|store)\._") == []
