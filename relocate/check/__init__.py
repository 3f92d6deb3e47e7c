"""The proof-reader. It points at readings that deserve a second look at the paper, and changes nothing."""

from dataclasses import replace

import numpy as np
import pandas as pd

from ...catalogue.observations import arrivals
from ...catalogue.statuses import FindingKind
from ...catalogue.view import Catalogue
from ...earth.phases import PHASES, S_MINUS_P
from . import clocks, distant, misfits, records
from .finding import Finding
from .wording import DERIVED


def suspects(catalogue: Catalogue) -> list[Finding]:
    """Run every check. Without a velocity model, only the faults that need no location are looked for."""
    written = arrivals(replace(catalogue, clocks=_corrections(catalogue)), PHASES)
    found = [*records.misplaced(catalogue), *records.s_before_p(written), *records.duplicates(written)]
    found += records.misdated(written)
    if not (catalogue.has_model or catalogue.model_names):
        return found
    model = catalogue.model
    of_stations, solutions = clocks.without_bad_clocks(arrivals(catalogue, model.phases), model)
    rows = solutions.observations.rows
    is_derived = (rows["phase"] == S_MINUS_P) & rows["reading"].isin(
        written.rows["reading"][written.rows["phase"] != S_MINUS_P]
    )
    solutions = replace(
        solutions, observations=replace(solutions.observations, rows=rows.assign(**{DERIVED: is_derived}))
    )
    is_regional = np.zeros(len(solutions.by_event), bool)
    if solutions.regional is not None:
        is_regional = np.isfinite(solutions.regional.misfit) | solutions.regional.lost
    contradicted = [
        *misfits.contradicted(solutions, model, ~is_regional),
        *distant.contradicted(solutions, model, is_regional),
    ]

    # Of a reading that is merely before its event's time, the location or its station's clock tells more.
    on_bad_clocks = rows["reading"][(rows["weight"] == 0) | rows["own_clock"] | is_derived]
    explained = {each.reading for each in contradicted} | set(on_bad_clocks)
    found = [
        each for each in found if each.kind != FindingKind.ORIGIN or each.whole_event or each.reading not in explained
    ]
    named = {finding.reading for finding in found}
    found += [*distant.unsuited(solutions, model), *of_stations]
    return found + [finding for finding in contradicted if finding.reading not in named]


def _corrections(catalogue: Catalogue) -> pd.DataFrame | None:
    """Return the clock records without their marks, since an S before its P is wrong on a bad clock too."""
    return None if catalogue.clocks is None else catalogue.clocks.assign(clock=None)


def findings(catalogue: Catalogue) -> pd.DataFrame:
    """Return the `suspects` as a table in the order of the events, with each one's event, station and phase."""
    table = pd.DataFrame(suspects(catalogue), columns=Finding._fields).astype({"reading": "int64", "whole_event": bool})
    written = catalogue.readings.set_index("id").loc[table["reading"], ["event", "station", "phase"]]
    table = written.reset_index(drop=True).join(table.astype(dict.fromkeys(("reason", "kind", "suggested"), "str")))
    table.loc[table.pop("whole_event"), ["station", "phase"]] = None
    order = pd.Index(catalogue.events["event"]).get_indexer(table["event"])
    return table.iloc[order.argsort(kind="stable")].reset_index(drop=True)
