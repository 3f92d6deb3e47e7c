"""Locates a row while it is typed, so that a slip shows at once. Nothing is stored."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ...catalogue.view import Catalogue
from ...earth.geodesy import LocalMap
from ...errors import BadInput, NotFound, SootlineError
from ...messages import listed
from ...relocate import hypo, omori
from ...relocate.check import findings
from ...scans.entries import Entry
from ..site import Visit
from ..web.rendering import items_of
from ..web.wording import on_page


def tried(visit: Visit, image: str, page: int, entries: Sequence[Entry], row: int) -> dict[str, Any]:
    """Locate one row's earthquake, for the desk to draw. `entries` are the whole page as it stands in the browser."""
    try:
        view = visit.archive.scan_preview(image, entries, row, page=page)
        return {"said": "Type a row, and its circles appear here."} if view is None else _located(view)
    except BadInput as error:
        return {"said": _sentence(error.faults[0].cause)}
    except NotFound:  # The address names no page.
        raise
    except SootlineError as error:
        return {"said": on_page(error.message)}


def _sentence(clause: str) -> str:
    words = on_page(clause)
    return f"{words[:1].upper()}{words[1:]}."


def _located(view: Catalogue) -> dict[str, Any]:
    """Draw Omori's circles for the catalogue's one event. If there is a model, also locate and check the event."""
    if unknown := sorted(set(view.readings["station"]) - set(view.stations["station"])):
        view = replace(view, readings=view.readings[~view.readings["station"].isin(unknown)])
    lacking = f" No position is known for {listed(unknown)}." * bool(unknown)
    if view.readings.empty:
        return {"said": lacking.strip()}
    has_model = view.has_model
    drawn = omori.locate(view, omori.OmoriOptions(k=None if has_model else "fit"))
    circles, fit = drawn.tables["circles"], drawn.tables["events"]
    residuals, found = pd.DataFrame(), pd.DataFrame()
    if has_model:
        solved = hypo.locate(view, hypo.HypoOptions(plain=not view.model_is_spherical))
        fit, residuals, found = solved.tables["events"], solved.tables["residuals"], findings(view)
    places = circles if len(circles) else view.stations
    centre = LocalMap.around(places["latitude"], places["longitude"])
    east_km, north_km = centre.to_km(circles["latitude"], circles["longitude"])
    event = fit.iloc[0]
    is_located = pd.notna(event["latitude"])
    depth = f", at {event['depth_km']:.1f} km deep" if pd.notna(event["depth_km"]) else ""
    said = f"Misfit {event['rms_s']:.2f} s{depth}." if is_located else _sentence(event["status"])
    return {
        "said": said + lacking,
        "circles": items_of(circles[["station", "radius_km"]].assign(east_km=east_km, north_km=north_km)),
        "epicentre": np.ravel(centre.to_km(event["latitude"], event["longitude"])).tolist() if is_located else None,
        "residuals": items_of(residuals.reindex(columns=["station", "phase", "residual_s"]).dropna()),
        "findings": items_of(found.reindex(columns=["station", "phase", "reason"])),
    }
