"""The proof-reader. It points at readings that deserve a second look at the paper, and changes nothing."""

import pandas as pd

from ...catalogue.observations import arrivals
from ...catalogue.view import Catalogue
from . import clocks, misfits, records
from .finding import Finding


def suspects(catalogue: Catalogue) -> list[Finding]:
    """Run every check. Without a velocity model, only the faults that need no location are looked for."""
    observations = arrivals(catalogue)
    found = [*records.misplaced(catalogue), *records.s_before_p(observations), *records.duplicates(observations)]
    found += records.misdated(observations)
    if catalogue.model_names:
        periods, solutions = clocks.without_bad_clocks(observations, catalogue.model)
        named = {finding.reading for finding in found}
        contradicted = misfits.contradicted(solutions, catalogue.model)
        found += periods + [finding for finding in contradicted if finding.reading not in named]
    return found


def findings(catalogue: Catalogue) -> pd.DataFrame:
    """Return the `suspects` as a table in the order of the events, with each one's event, station and phase."""
    table = pd.DataFrame(suspects(catalogue), columns=Finding._fields).astype({"reading": "int64", "whole_event": bool})
    written = catalogue.readings.set_index("id").loc[table["reading"], ["event", "station", "phase"]]
    table = written.reset_index(drop=True).join(table.astype(dict.fromkeys(("reason", "kind", "suggested"), "str")))
    table.loc[table.pop("whole_event"), ["station", "phase"]] = None
    order = pd.Index(catalogue.events["event"]).get_indexer(table["event"])
    return table.iloc[order.argsort(kind="stable")].reset_index(drop=True)
