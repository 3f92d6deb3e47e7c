"""The proof-reader. It points at readings that deserve a second look at the paper, and changes nothing."""

from dataclasses import replace

import numpy as np
import pandas as pd

from ...catalogue.observations import Observations, arrivals
from ...catalogue.statuses import FindingKind
from ...catalogue.view import Catalogue
from ...earth.phases import PHASES, S_MINUS_P
from ..solutions import Solutions
from . import clocks, distant, misfits, records
from .finding import Finding
from .wording import DERIVED


def suspects(catalogue: Catalogue) -> list[Finding]:
    """Run every check. Without a velocity model, only the faults that need no location are looked for."""
    written = arrivals(replace(catalogue, clocks=_corrections(catalogue)), PHASES)
    found = [*records.misplaced(catalogue), *records.s_before_p(written), *records.duplicates(written)]
    found += records.misdated(written, catalogue.readings)
    if not (catalogue.has_model or catalogue.model_names):
        return found
    model = catalogue.model
    of_stations, solutions = clocks.without_bad_clocks(arrivals(catalogue, model.phases), model)
    solutions = _with_derived(solutions, written)
    is_regional = np.zeros(len(solutions.by_event), bool)
    if solutions.regional is not None:
        is_regional = np.isfinite(solutions.regional.misfit) | solutions.regional.lost
    contradicted = list(misfits.contradicted(solutions, model, ~is_regional))
    contradicted += distant.contradicted(solutions, model, is_regional)

    found = _unexplained(found, contradicted, solutions.observations)
    named = {finding.reading for finding in found}
    found += [*distant.unsuited(solutions, model), *of_stations]
    return found + [finding for finding in contradicted if finding.reading not in named]


def _with_derived(solutions: Solutions, written: Observations) -> Solutions:
    """Mark the S-P times that stand for two arrivals on a bad clock."""
    rows, timed = solutions.observations.rows, written.rows["reading"][written.rows["phase"] != S_MINUS_P]
    rows = rows.assign(**{DERIVED: (rows["phase"] == S_MINUS_P) & rows["reading"].isin(timed)})
    return replace(solutions, observations=replace(solutions.observations, rows=rows))


def _unexplained(found: list[Finding], contradicted: list[Finding], seen: Observations) -> list[Finding]:
    """Drop the faults of the record that only follow from a slip or a bad clock, which has a finding of its own."""
    rows = seen.rows
    blamed = rows["reading"].isin([each.reading for each in contradicted if not each.whole_event])
    too_early = set(rows["reading"][blamed | (rows["weight"] == 0) | rows["own_clock"] | rows[DERIVED]])
    slipped = rows["reading"].isin([each.reading for each in contradicted if each.kind == FindingKind.SLIP])
    pair = (seen.column("event") << 32) + seen.row_stations
    after_slip = set(rows["reading"][np.isin(pair, pair[slipped]) & ~slipped])
    follows = {FindingKind.ORIGIN: too_early, FindingKind.S_BEFORE_P: after_slip}
    return [each for each in found if each.whole_event or each.reading not in follows.get(each.kind, ())]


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
