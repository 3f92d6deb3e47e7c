"""What `types`, `as_of` and `catalogue` do to a run that is already made, in an export or a comparison."""

from collections.abc import Collection
from dataclasses import replace

import pandas as pd

from ..catalogue import event_types
from ..catalogue.event_types import ALL_TYPES, Types
from ..catalogue.results import Run
from ..messages import Message

NOTICE_CODES = (
    "run-keeps-revision",
    "run-keeps-catalogue",
    "run-keeps-types",
    "types-not-in-analysis",
    "types-not-in-tables",
)
"""The codes of the notices which say that a choice did not reach a run, or all of it."""
_EVENT_COLUMNS = ["event", "other_event"]


def narrows(types: Types) -> bool:
    return types not in (None, ALL_TYPES)


def of_events(table: pd.DataFrame, names: pd.Series) -> pd.DataFrame:
    """Keep the rows that are about these events alone. A table that names no events stays whole."""
    columns = table.columns.intersection(_EVENT_COLUMNS)
    is_own = pd.DataFrame({column: table[column].isin(names) for column in columns}, table.index).all(axis=1)
    return table if is_own.all() else table[is_own]


def of_types(run: Run, types: Types, written: pd.Series, newest: pd.Series) -> Run:
    """Keep a run's events of some types, in all its tables by event.

    `written` has each event's type at the run's revision, which decides, and `newest` the type that it has now.
    """
    event_types.refuse_unknown(pd.concat([written, newest]), types)
    is_taken, notices = event_types.are_selected(written, types), []
    if count := int((is_taken != event_types.are_selected(newest, types)).sum()):
        template = (
            "The run {run} goes by the types of revision {revision}, at which it was made. "
            "The newest types would select otherwise for {count:#event}."
        )
        notices.append(Message("run-keeps-types", template, run=run.name, revision=run.revision, count=count))
    if is_taken.all():
        return with_notices(run, notices)
    names = run.events["event"][is_taken]
    tables = {name: of_events(table, names).reset_index(drop=True) for name, table in run.tables.items()}
    notices.append(event_types.left_out_notice(int((~is_taken).sum()), types))
    if whole := [name for name, table in tables.items() if "event" not in table and name != "stations"]:
        template = "{@types} selects nothing in the {layers:all} of run {run}, which all its events went into."
        notices.append(Message("types-not-in-tables", template, run=run.name, layers=whole))
    return with_notices(replace(run, tables=tables), notices)


def bears_on(notice: Message, layers: Collection[str]) -> bool:
    """Tell whether a notice matters to an output with these layers. One about tables needs one of them there."""
    if notice.code != "types-not-in-tables":
        return True
    run, tables = notice.parameters["run"], notice.parameters["layers"]
    return any(name in layers or f"{run}_{name}" in layers for name in tables)


def with_notices(run: Run, notices: list[Message]) -> Run:
    return replace(run, warnings=[*run.warnings, *notices]) if notices else run


def whole_analysis(run: Run) -> Message:
    template = "{@types} selects nothing in the run {run}, as {method} locates no events."
    return Message("types-not-in-analysis", template, run=run.name, method=run.method)


def own_revision(run: Run) -> Message:
    template = "The run {run} keeps its own revision, {revision}; {@as_of} does not change a run that is made."
    return Message("run-keeps-revision", template, run=run.name, revision=run.revision)


def own_catalogue(run: Run) -> Message:
    template = "The run {run} keeps its own catalogue, {own}; {@catalogue} does not change a run that is made."
    return Message("run-keeps-catalogue", template, run=run.name, own=run.selection.catalogue)
