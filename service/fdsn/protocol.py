"""What the FDSN's services have in common: parameters, status codes, the text format and their WADL."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any
from xml.etree.ElementTree import Element, SubElement, tostring

import numpy as np
import pandas as pd
from fastapi import APIRouter, HTTPException, Request, Response

from ...catalogue.times import iso
from ...messages import Message
from ..web.refusals import FDSN_VERSIONS


@dataclass(frozen=True)
class Parameter:
    name: str
    type: str = "string"
    """The name of its type in XML Schema."""
    alias: str | None = None
    default: Any = None
    choices: Sequence[str] = ()
    within: tuple[float, float] = (-math.inf, math.inf)

    def parsed(self, text: str) -> Any:
        if self.choices and text.lower() not in self.choices:
            raise ValueError
        if self.type == "dateTime":
            moment = datetime.fromisoformat(text)
            return moment if moment.tzinfo else moment.replace(tzinfo=UTC)
        if self.type == "boolean":
            return bool(["false", "true"].index(text.lower()))
        if self.type == "string":
            return text.lower() if self.choices else text
        number = int(text) if self.type == "int" else float(text)
        if not self.within[0] <= number <= self.within[1]:
            raise ValueError
        return number


_NORTH, _EAST, _ARC = (-90, 90), (-180, 180), (0, 180)
SHARED = (
    Parameter("starttime", "dateTime", "start"),
    Parameter("endtime", "dateTime", "end"),
    Parameter("minlatitude", "double", "minlat", -90, within=_NORTH),
    Parameter("maxlatitude", "double", "maxlat", 90, within=_NORTH),
    Parameter("minlongitude", "double", "minlon", -180, within=_EAST),
    Parameter("maxlongitude", "double", "maxlon", 180, within=_EAST),
    Parameter("latitude", "double", "lat", 0, within=_NORTH),
    Parameter("longitude", "double", "lon", 0, within=_EAST),
    Parameter("minradius", "double", None, 0, within=_ARC),
    Parameter("maxradius", "double", None, 180, within=_ARC),
    Parameter("format", default="xml", choices=("xml", "text")),
    Parameter("nodata", "int", default=204, choices=("204", "404")),
)


def parsed(given: Iterable[tuple[str, str]], parameters: Sequence[Parameter]) -> dict[str, Any]:
    """Return the value of every parameter by its full name, or refuse the query."""
    known = {name: each for each in parameters for name in (each.name, each.alias)}
    values: dict[str, Any] = {}
    for name, text in given:
        if name not in known:
            raise HTTPException(400, Message("fdsn-unknown-parameter", "The parameter {name} is not known.", name=name))
        if known[name].name in values:
            template = "The parameter {name} is given twice."
            raise HTTPException(400, Message("fdsn-repeated-parameter", template, name=name))
        try:
            values[known[name].name] = known[name].parsed(text)
        except ValueError:
            choices = known[name].choices
            wanted = f"one of {', '.join(choices)}" if choices else f"a {known[name].type} in its range"
            template = "{name} should be {wanted}, not '{text}'."
            raise HTTPException(400, Message("fdsn-bad-value", template, name=name, wanted=wanted, text=text)) from None
    values = {each.name: each.default for each in parameters} | values
    for low in ("starttime", "minlatitude", "minradius", "mindepth", "minmagnitude"):
        high = low.replace("min", "max").replace("start", "end")
        if values.get(low) is not None and values[high] is not None and values[low] > values[high]:
            raise HTTPException(400, Message("fdsn-reversed-range", "{low} is beyond {high}.", low=low, high=high))
    return values


def in_region(rows: pd.DataFrame, query: Mapping[str, Any]) -> pd.Series:
    """Tell which rows lie in the query's box and ring. The box may cross the date line."""
    east, west = rows["longitude"] >= query["minlongitude"], rows["longitude"] <= query["maxlongitude"]
    is_in = east & west if query["minlongitude"] <= query["maxlongitude"] else east | west
    is_in &= rows["latitude"].between(query["minlatitude"], query["maxlatitude"])
    if (query["minradius"], query["maxradius"]) == (0, 180):
        return is_in
    a, b, turn = (
        np.radians(rows["latitude"]),
        np.radians(query["latitude"]),
        np.radians(rows["longitude"] - query["longitude"]),
    )
    half_chord = np.sqrt(np.sin((a - b) / 2) ** 2 + np.cos(a) * np.cos(b) * np.sin(turn / 2) ** 2)
    return is_in & np.degrees(2 * np.arcsin(half_chord.clip(0, 1))).between(query["minradius"], query["maxradius"])


def no_data(query: Mapping[str, Any]) -> Response:
    if query["nodata"] == 404:
        raise HTTPException(404, Message("fdsn-no-data", "Nothing matches the request."))
    return Response(status_code=204)


def text_table(columns: Mapping[str, Any]) -> Response:
    table = pd.DataFrame(columns)
    for name, column in table.items():
        text = (
            iso(column).str.removesuffix("Z") if isinstance(column.dtype, pd.DatetimeTZDtype) else column.astype("str")
        )
        table[name] = text.fillna("").str.replace(r"[|\r\n]", " ", regex=True)
    lines = ["#" + "|".join(columns), *map("|".join, table.to_numpy().tolist())]
    return Response("\n".join(lines) + "\n", media_type="text/plain")


def xml(root: Element) -> Response:
    return Response(tostring(root, "UTF-8", xml_declaration=True), media_type="application/xml")


def service_router(service: str, parameters: Sequence[Parameter], *methods: str) -> APIRouter:
    """Make a service's router, which already answers `version` and `application.wadl`."""
    router = APIRouter(prefix=f"/fdsnws/{service}/1")

    @router.get("/version")
    def version() -> Response:
        return Response(FDSN_VERSIONS[service], media_type="text/plain")

    @router.get("/application.wadl")
    def wadl(request: Request) -> Response:
        root = Element(
            "application", {"xmlns": "http://wadl.dev.java.net/2009/02", "xmlns:xs": "http://www.w3.org/2001/XMLSchema"}
        )
        resources = SubElement(root, "resources", base=f"{request.base_url}fdsnws/{service}/1/")
        query = SubElement(SubElement(resources, "resource", path="query"), "method", name="GET", id="query")
        asked = SubElement(query, "request")
        for each in parameters:
            node = SubElement(asked, "param", name=each.name, style="query", type=f"xs:{each.type}")
            node.attrib |= {} if each.default is None else {"default": str(each.default).lower()}
            node.extend(Element("option", value=choice) for choice in each.choices)
        answer = SubElement(query, "response", status="200")
        answer.extend(Element("representation", mediaType=kind) for kind in ("application/xml", "text/plain"))
        SubElement(query, "response", status="204 400 404 413")
        for path in (*methods, "version", "application.wadl"):
            SubElement(SubElement(resources, "resource", path=path), "method", name="GET")
        return xml(root)

    return router
