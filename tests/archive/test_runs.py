"""Stored runs, on SQLite and on PostgreSQL."""

import json
import zipfile
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from keepsake import KEPT
from support import small_files

import sootline
from sootline.archive import runs, schema
from sootline.errors import BadOption, Conflict
from sootline.messages import Message, worded


@pytest.fixture
def filled(either):
    either.ingest(small_files())
    return either


def as_flag(option):
    return f"--{option.keyword}" + ("" if option.value is None else f" {option.value}")


@pytest.mark.parametrize("method", ["omori", "hypo", "fitness"])
def test_a_run_repeats_exactly_after_its_readings_change(filled, method):
    first = filled.relocate(method)
    filled.amend("E1", "AAA", "S-P", seconds=0.4, message="Slip")
    second = filled.relocate(method)
    assert (first.name, second.name, second.revision) == (method, f"{method}-2", 2)
    assert not second.events.equals(first.events)
    assert filled.rerun(method).identical
    pd.testing.assert_frame_equal(filled.run(method).events, first.events)
    pd.testing.assert_frame_equal(filled.relocate(method, as_of=1).events, first.events)
    assert first.events["status"].iloc[2] == "too few stations: 1 of the 3 needed"


def test_runs_are_never_overwritten(filled):
    filled.relocate("omori", name="old", k=2.5)
    for name, error in (("OLD", Conflict), ("published", BadOption), ("../x", BadOption)):
        with pytest.raises(error):
            filled.relocate("omori", name=name)
    assert filled.show("runs")["name"].tolist() == ["old"]


def test_a_runs_warnings_come_back_with_their_codes_and_options(filled):
    template = "{count:#event} at {stations:list}; give {@cell_km} or {model:@model}."
    warning = Message("too-coarse", template, count=np.int64(2), stations=["大涌谷", "{B}"], model="crust")
    run = replace(filled.relocate("omori"), warnings=[warning, "Plain words."])
    with filled.database.transaction() as connection:
        runs.save(connection, filled.database.files, run, "warned")
    coded, plain = filled.run("warned").warnings
    assert (coded, coded.code) == (warning, "too-coarse")
    assert coded.parameters == {"count": 2, "stations": ["大涌谷", "{B}"], "model": "crust"}
    assert worded(coded, as_flag) == "2 events at 大涌谷, {B}; give --cell_km or --model crust."
    assert (plain, plain.code, filled.verify()) == ("Plain words.", "text", [])


def test_the_plain_warnings_that_a_release_stored_come_back_as_they_were():
    with zipfile.ZipFile(KEPT / "0001.zip") as packed:
        packed.extractall()
    stored = ["A smaller --cell-km would help.", "Left out {A} and 大涌谷."]
    with sootline.open("archive") as archive:
        with archive.database.transaction() as connection:
            connection.execute(schema.run.update().values(warnings=json.dumps(stored, ensure_ascii=False)))
        warnings = archive.run("omori").warnings
    assert warnings == [worded(warning, as_flag) for warning in warnings] == stored
    assert {warning.code for warning in warnings} == {"stored-text"}
