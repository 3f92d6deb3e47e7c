"""Lists for people what lies behind the catalogue: every origin, every magnitude and every decision."""

import json

import numpy as np
import pandas as pd
from sqlalchemy.engine import Connection

from ...catalogue import frames, rules
from ...catalogue.kinds import DECISION, EVENT, KINDS, LOOSE, MAGNITUDE, ORIGIN, Kind
from ...catalogue.labels import value_text
from ...catalogue.rules import PREFERRED_MAGNITUDE, PREFERRED_ORIGIN
from ..schema import table_of
from . import records
from .event_names import EventNames

_ORIGIN_COLUMNS = ["agency", "time", "latitude", "longitude", "depth_km", "preferred", "origin_type"]
_MAGNITUDE_COLUMNS = ["agency", "magnitude_type", "magnitude", "preferred"]
_KEY = ["catalogue", "event"]
_PROVENANCE = ["revision", "source", "line", "text", "region"]


def origins(connection: Connection, catalogues: list[str], revision: int) -> pd.DataFrame:
    """List each event's preferred origin as the catalogue has it, with any amendment, and then its other origins."""
    chosen, others = _of_events(connection, ORIGIN, "latitude", catalogues, revision)
    taken = _twins(chosen, others, ["source", "line", "agency"], ["latitude", "longitude"])
    return _listed(chosen, _amended(connection, others.drop(taken), catalogues, revision), _ORIGIN_COLUMNS)


def _amended(connection: Connection, origins: pd.DataFrame, catalogues: list[str], revision: int) -> pd.DataFrame:
    """Apply to the origins that are not preferred the amendments that were made to them."""
    own, key = table_of(DECISION).c, [*_KEY, "agency"]
    for column in ("time", "latitude", "longitude", "depth_km") if len(origins) else ():
        is_of_it = own.field.startswith(prefix := column + rules.OF_AGENCY, autoescape=True)
        rows = records.at(
            connection, DECISION, revision, own.catalogue.in_(catalogues), own.event_identity.is_not(None), is_of_it
        )
        if len(rows):
            rows = rows.assign(event=_labels(connection, rows, revision), agency=rows["field"].str.removeprefix(prefix))
            values = frames.of_rows(
                [{column: json.loads(text)} for text in rows["value"]], {column: ORIGIN.dtypes[column]}
            )
            at = ORIGIN.find(origins[key], rows[key])
            origins = origins.assign(
                **{column: origins[column].mask(at >= 0, values[column].iloc[at].set_axis(origins.index))}
            )
    return origins


def magnitudes(connection: Connection, catalogues: list[str], revision: int) -> pd.DataFrame:
    """List each event's preferred magnitude, and then its other magnitudes."""
    chosen, others = (
        rows.assign(agency=rows["magnitude_agency"].fillna(rows["agency"]))
        for rows in _of_events(connection, MAGNITUDE, "magnitude", catalogues, revision)
    )
    # An event's row leads back to its origin's line, so a magnitude is listed as its own source gave it.
    taken = _twins(chosen, others, ["magnitude", "magnitude_type"], ["agency"])
    chosen = pd.concat([others.loc[taken], chosen]).drop_duplicates(_KEY)
    return _listed(chosen, others.drop(taken), _MAGNITUDE_COLUMNS)


def _of_events(
    connection: Connection, kind: Kind, filled: str, catalogues: list[str], revision: int
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return the events that have the column `filled`, and the candidates for it from all their sources.

    The candidates are the sources' statements of the events, and the records of `kind`. Those that an event's own row
    may have come from are marked as `eligible`.
    """
    twin = EVENT.statements
    assert twin is not None

    def rows(each: Kind, *where: records.Condition) -> pd.DataFrame:
        return records.at(connection, each, revision, table_of(each).c.catalogue.in_(catalogues), *where)

    said = rows(twin, table_of(twin).c[filled].is_not(None), table_of(twin).c.lapsed.is_(None))
    said = said.assign(event=_labels(connection, said, revision), revision=said["stated"]).dropna(subset="event")
    decided = rows(
        DECISION, table_of(DECISION).c.field == (PREFERRED_ORIGIN if kind is ORIGIN else PREFERRED_MAGNITUDE)
    )
    preferring = set(zip(decided["catalogue"], _labels(connection, decided, revision), strict=True))
    further = rows(kind)
    is_eligible = np.array(
        [key in preferring for key in zip(further["catalogue"], further["event"], strict=True)], bool
    )
    # An event's notes are about more than its origin or magnitude, so only the further records show theirs.
    said = said.drop(columns="notes").assign(eligible=True)
    others = pd.concat([said, further.assign(eligible=is_eligible)], ignore_index=True)
    return rows(EVENT, table_of(EVENT).c[filled].is_not(None)).drop(columns="notes"), others


def _labels(connection: Connection, rows: pd.DataFrame, revision: int, column: str = "event_identity") -> pd.Series:
    """Return the present name of the event whose identity each row has in `column`."""
    found = pd.Series(None, rows.index, "str")
    for catalogue, own in rows.groupby("catalogue")[column]:
        labels = EventNames(connection, str(catalogue), revision).labels(own.dropna().unique())
        found.loc[own.index] = own.map(labels).astype("str")
    return found


def _twins(chosen: pd.DataFrame, others: pd.DataFrame, same: list[str], alike: list[str]) -> pd.Series:
    """Return the index in `others` of each chosen row's original: of those with the `same` values, the most `alike`."""
    eligible = others[others["eligible"]].reset_index()
    twins = eligible.merge(chosen[[*_KEY, *same, *alike]], on=[*_KEY, *same], suffixes=("", "_chosen"))
    unlike = sum(twins[name].ne(twins[f"{name}_chosen"]).astype(int) for name in alike)
    return twins.assign(unlike=unlike).sort_values("unlike", kind="stable").drop_duplicates(_KEY)["index"]


def _listed(chosen: pd.DataFrame, others: pd.DataFrame, shown: list[str]) -> pd.DataFrame:
    rows = pd.concat([chosen.assign(preferred=True), others.assign(preferred=False)], ignore_index=True)
    first = rows.groupby(_KEY, sort=False)["time"].transform("min")
    rows = rows.assign(first=first).sort_values(["catalogue", "first", "event"], kind="stable", ignore_index=True)
    return rows[[*_KEY, *shown, *_PROVENANCE, "notes"]]


def decisions(connection: Connection, catalogues: list[str], revision: int) -> pd.DataFrame:
    """List the decisions that hold, each with what the sources said when it was made."""
    own = table_of(DECISION).c
    rows = records.at(connection, DECISION, revision, own.catalogue.in_(catalogues) | own.catalogue.is_(None))
    rows = rows[rows["field"] != "precision_s"]
    rows = rows.assign(
        named=_labels(connection, rows, revision, "target").fillna(rows["target"]), label=rows["event_identity"]
    )
    for subject, of_kind in rows.groupby("subject"):
        rows.loc[of_kind.index, "label"] = _subjects(connection, KINDS[str(subject)], of_kind, revision)
    for column in ("value", "was"):
        texts = zip(rows["subject"], rows["field"], rows[column], strict=True)
        rows[column] = pd.Series(
            [_in_words(KINDS[kind], field, text) for kind, field, text in texts], rows.index, "str"
        )
    rows["field"] = rows["field"].mask(rows["field"].str.startswith(rules.APART_FROM), rules.APART_FROM.strip())
    rows["value"] = rows["named"].fillna(rows["value"])
    shown = rows[["revision", "subject", "catalogue", "label", "field", "value", "was"]]
    return shown.rename(columns={"subject": "kind", "label": "record"}).reset_index(drop=True)


def _subjects(connection: Connection, kind: Kind, decided: pd.DataFrame, revision: int) -> pd.Series:
    """Return the name of the record that each decision is about."""
    if kind is EVENT:
        names = _labels(connection, decided, revision).fillna(decided["event_identity"])
        return names.mask(decided["field"] == rules.MERGED_INTO, decided["event_identity"])
    twin = kind.statements
    assert twin is not None
    lots = records.in_lots(decided["record"].unique().tolist())
    said = pd.concat(
        records.at(connection, twin, revision, records.among(table_of(twin).c.identity, lot)) for lot in lots
    )
    said = said.drop_duplicates("identity").reset_index(drop=True)
    if kind.catalogued:
        said["event"] = _labels(connection, said, revision).fillna(said["called"]).fillna(LOOSE)
        moved = decided[decided["field"] == rules.BELONGS_TO].set_index("record")["named"]
        said["event"] = said["identity"].map(moved).astype("str").fillna(said["event"])
    labels = kind.labels(frames.conform(said.assign(repeat=0), {name: kind.dtypes[name] for name in kind.key}))
    return decided["record"].map(labels.set_axis(said["identity"]))


def _in_words(kind: Kind, field: str, text: object) -> str | None:
    if not isinstance(text, str) or (value := json.loads(text)) is True:
        return None
    if isinstance(value, dict):
        return ", ".join(f"{'file' if name == 'series' else name} {own}" for name, own in value.items())
    return value_text(kind, field.partition(rules.OF_AGENCY)[0], value)
