"""The worked example in the manual does what it shows."""

import re
import shlex
from pathlib import Path

PAGE = Path(__file__).parents[2] / "docs" / "archive.md"


def test_the_worked_example_prints_what_the_page_shows(command):
    blocks, printed = re.findall(r"```(\w+)\n(.*?)```", PAGE.read_text(encoding="utf-8"), re.DOTALL), ""
    assert [kind for kind, _ in blocks].count("text") == 2
    for kind, text in blocks:
        if kind == "csv":
            Path("log.csv").write_text(text)
        elif kind == "sh":
            printed = "".join(command(*shlex.split(line)[1:]).out for line in text.splitlines())
        else:
            assert text in printed
