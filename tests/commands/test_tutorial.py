import re
import shlex
from pathlib import Path

import pytest

import sootline

DOCS = Path(sootline.__file__).parent / "docs"


@pytest.mark.slow
def test_each_command_of_the_tutorial_runs_and_prints_what_it_shows(command):
    blocks = re.findall(r"```console\n(.*?)```", (DOCS / "tutorial.md").read_text(), re.DOTALL)
    steps = "".join(blocks).replace("\\\n", "").split("$ sootline ")[1:]
    assert len(steps) > 10
    for step in steps:
        line, *shown = step.splitlines()
        words = [str(path) for word in shlex.split(line) for path in ("*" in word and Path().glob(word)) or [word]]
        printed = " ".join(command(*words).out.split())
        assert [text for text in shown if " ".join(text.strip("… ").split()) not in printed] == []
