"""The command line names an option by the flag of the running verb, or else by that of the verb that has it."""

import ast
import re
from pathlib import Path

import pandas as pd
import pytest
import typer

import sootline
from sootline import cli
from sootline.commands import terminal
from sootline.errors import BadOption
from sootline.messages import Message, Option

ROOT = Path(sootline.__file__).parent
ONLY_IN_PYTHON = {"after", "within"}


def verbs():
    found = typer.main.get_command(cli.build(list(cli.VERBS))).commands.values()
    return [step for verb in found for step in getattr(verb, "commands", {"": verb}).values()]


@pytest.mark.parametrize(
    ("words", "keyword", "spelt"),
    [
        ("relocate --method jhd", "layers_km", "--layers"),
        ("relocate --method hypo", "events", "--event"),
        ("plot published out.png", "depths_km", "--depths"),
        ("amend E1 -m why", "station", "--station"),
        ("amend E1 -m why", "values", "--set"),
        ("epoch AAA 1972", "start", "START"),
        ("scan add page.png", "list", "--list"),
        ("analyse statistics", "runs", "--run"),
        ("serve", "allowed_hosts", "--allow-host"),
        ("log", "location", "--archive"),
        ("log", "shift_s", "--shift"),
        ("log", "as_of", "--as-of"),
    ],
)
def test_an_error_before_the_archive_is_open_names_the_flag(command, monkeypatch, words, keyword, spelt):
    def refuse(*_, **__):
        raise BadOption(Message("advice", "Give {option}.", option=Option(keyword)))

    monkeypatch.setattr(sootline.Archive, "__init__", refuse)
    assert command(*words.split(), status=1).err == f"Error: Give {spelt}.\n"


@pytest.mark.parametrize("csv", [[], ["--csv"]])
def test_a_message_in_a_table_names_flags_even_after_it_was_stored(command, monkeypatch, csv):
    stored = Message("advice", "Give {band:@taper_km}.", band=(20, 50)).to_json()
    table = pd.DataFrame({"time": pd.to_datetime(["1972-01-01"], utc=True)})
    table["note"] = pd.Series([Message.from_json(stored)], dtype=object)
    monkeypatch.setattr(sootline.Archive, "log", lambda self: table)
    assert "Give --taper-km 20 50." in command("log", *csv).out


def test_each_option_that_a_message_names_is_one_that_some_verb_has():
    keywords = set()
    for path in (path for path in ROOT.rglob("*.py") if not re.match(r"tests|build|\.", str(path.relative_to(ROOT)))):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))) if path.name != "messages.py" else ():
            if isinstance(node, ast.Constant) and isinstance(node.value, str):
                keywords.update(re.findall(r"{(?:\w+:)?@(\w+)", node.value))
            elif isinstance(node, ast.Call) and getattr(node.func, "id", "") == "Option" and node.args:
                keywords.update(re.findall(r"^'(\w+)'$", ast.unparse(node.args[0])))
    known = {name for verb in verbs() for each in verb.params for name in (each.name, *each.opts)}
    terminal.name_options_by({})
    unknown = {keyword for keyword in keywords if not {keyword, terminal.as_flag(Option(keyword))} & known}
    assert len(keywords) > 5 and unknown <= ONLY_IN_PYTHON
