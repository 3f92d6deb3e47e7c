"""The figures by which to judge a run's locations, or one event's."""

import base64
from typing import Annotated, Literal

from fastapi import APIRouter, Query, Response

from ...errors import BadOption, NotFound
from ..run_cache import stored
from ..site import Visit
from ..web.rendering import attachment, page
from .runs import DRAWING

router = APIRouter()
_TITLES = {
    "ellipses": "Error ellipses",
    "residual-distance": "Residuals by distance",
    "residual-azimuth": "Residuals by azimuth",
    "residual-time": "Stations through time",
}
_DPI, _CSS_PIXELS_PER_INCH = 190, 115


@router.get("/figures")
def figures(
    visit: Visit,
    run: str,
    figure: str = "ellipses",
    event: str = "",
    stations: Annotated[str, Query(max_length=2000)] = "",
    format: Literal["png", "pdf", "svg"] | None = None,
) -> Response:
    """Show one figure under the form that chooses it, or send it as a file if a `format` is named."""
    from ...publish.figures import Request, draw
    from ...publish.figures.style import rendered

    if figure not in _TITLES:
        raise NotFound.among("figure", figure, _TITLES)
    found, given = stored(visit, run, "events", "residuals", "stations"), {"event": event.strip(), "stations": stations}
    codes = [code.strip() for code in stations.split(",") if code.strip() and figure != "ellipses"]
    shown = {"run": run, "figure": figure, "titles": _TITLES, "given": given}
    try:
        with DRAWING:
            drawn = draw(figure, Request(found, event=given["event"] or None, stations=codes))
            content = rendered(drawn, format) if format else rendered(drawn, dpi=_DPI)
    except (BadOption, NotFound) as error:
        return page(visit.request, "figures", 400, problem=error.message, **shown)
    if format:
        return Response(content, headers=attachment(f"{run}-{figure}.{format}"), media_type="application/octet-stream")
    picture = {"png": base64.b64encode(content).decode(), "width": round(drawn.get_figwidth() * _CSS_PIXELS_PER_INCH)}
    return page(visit.request, "figures", problem=None, **picture, **shown)
