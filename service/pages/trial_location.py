"""Locates a row while it is typed, so that a slip shows at once. Nothing is stored."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ...archive.queries import records, views
from ...archive.versioning import revisions
from ...catalogue.kinds import EVENT, LAYER, READING
from ...catalogue.view import Catalogue, Selection
from ...earth.geodesy import LocalMap
from ...errors import BadInput, SootlineError
from ...ingest.tables.scanned_rows import batches_of, rows_of
from ...messages import listed
from ...relocate import hypo, omori
from ...relocate.check import findings
from ...scans.editing import Leaf
from ...scans.entries import Entry, fault_of, tidied
from ..site import Visit
from ..web.rendering import items_of


def tried(visit: Visit, leaf: Leaf, entries: Sequence[Entry], number: int) -> dict[str, Any]:
    """`entries` are the whole page as it stands in the browser."""
    try:
        view = _view(visit, leaf, entries, number)
        return {"said": "Type a row, and its circles appear here."} if view is None else _located(view)
    except BadInput as error:
        return {"said": error.faults[0].cause.capitalize() + "."}
    except SootlineError as error:
        return {"said": str(error)}


def _view(visit: Visit, leaf: Leaf, entries: Sequence[Entry], number: int) -> Catalogue | None:
    sound = [(e.row, e.column, tidied(e.text)) for e in entries if e.text and not fault_of(e, leaf.form)]
    if not leaf.recipe or not sound:
        return None
    cells = pd.DataFrame(sound, columns=["row", "column", "written"]).assign(
        doubt=None, reader="", confidence=None, x0=None
    )
    rows = rows_of(cells, leaf.recipe.page)
    if number not in rows or rows[number].waits_for:
        return None
    own = rows[number]
    # Where a row is a station's, the event's other rows belong with it.
    is_one_of_several = "station" in own.values
    same = {
        n: row
        for n, row in rows.items()
        if n == number
        or (
            is_one_of_several
            and not row.waits_for
            and row.heading == own.heading
            and row.values.get("event") == own.values.get("event")
        )
    }
    made = {kind: table for batch in batches_of(leaf.scan, leaf.recipe, same) for kind, table in batch.records.items()}
    if READING not in made:
        return None
    readings = made[READING].assign(id=range(len(made[READING])))
    events = EVENT.conform(made.get(EVENT, readings[["event"]].assign(time=readings["time"].min()))[:1])
    with visit.archive.database.snapshot() as connection:
        revision = revisions.head(connection)
        stations, layers = views.stations(connection, revision), records.at(connection, LAYER, revision)
    model = layers["model"].iloc[-1] if len(layers) else None
    return Catalogue(revision, Selection(None, model), stations, events, readings, layers)


def _located(view: Catalogue) -> dict[str, Any]:
    if unknown := sorted(set(view.readings["station"]) - set(view.stations["station"])):
        view = replace(view, readings=view.readings[~view.readings["station"].isin(unknown)])
    lacking = f" No position is known for {listed(unknown)}." * bool(unknown)
    if view.readings.empty:
        return {"said": lacking.strip()}
    has_model = view.selection.model is not None
    drawn = omori.locate(view, omori.OmoriOptions(k=None if has_model else "fit"))
    circles, fit = drawn.tables["circles"], drawn.tables["events"]
    residuals, found = pd.DataFrame(), pd.DataFrame()
    if has_model:
        solved = hypo.locate(view, hypo.HypoOptions(plain=True))
        fit, residuals, found = solved.tables["events"], solved.tables["residuals"], findings(view)
    places = circles if len(circles) else view.stations
    centre = LocalMap.around(places["latitude"], places["longitude"])
    east_km, north_km = centre.to_km(circles["latitude"], circles["longitude"])
    event = fit.iloc[0]
    is_located = pd.notna(event["latitude"])
    said = (
        f"Misfit {event['rms_s']:.2f} s, at {event['depth_km']:.1f} km deep."
        if is_located
        else f"{event['status'].capitalize()}."
    )
    return {
        "said": said.replace(", at nan km deep", "") + lacking,
        "circles": items_of(circles[["station", "radius_km"]].assign(east_km=east_km, north_km=north_km)),
        "epicentre": np.ravel(centre.to_km(event["latitude"], event["longitude"])).tolist() if is_located else None,
        "residuals": items_of(residuals.reindex(columns=["station", "phase", "residual_s"]).dropna()),
        "findings": items_of(found.reindex(columns=["station", "phase", "reason"])),
    }
