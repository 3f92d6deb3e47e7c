"""What the FDSN's services have in common: parameters, status codes, error texts and their WADL."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from http import HTTPStatus
from typing import Any
from xml.etree.ElementTree import Element, SubElement, tostring

import numpy as np
import pandas as pd
from fastapi import APIRouter, HTTPException, Request, Response

from ...catalogue.times import iso

VERSIONS = {"event": "1.2.0", "station": "1.1.0"}


@dataclass(frozen=True)
class Parameter:
    name: str
    type: str = "string"
    """Of XML Schema."""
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
    known = {name: each for each in parameters for name in (each.name, each.alias)}
    values: dict[str, Any] = {}
    for name, text in given:
        if name not in known or known[name].name in values:
            raise HTTPException(400, f"The parameter {name} is {'given twice' if name in known else 'not known'}.")
        try:
            values[known[name].name] = known[name].parsed(text)
        except ValueError:
            choices = known[name].choices
            wanted = f"one of {', '.join(choices)}" if choices else f"a {known[name].type} in its range"
            raise HTTPException(400, f"{name} should be {wanted}, not '{text}'.") from None
    values = {each.name: each.default for each in parameters} | values
    for low in ("starttime", "minlatitude", "minradius", "mindepth", "minmagnitude"):
        high = low.replace("min", "max").replace("start", "end")
        if values.get(low) is not None and values[high] is not None and values[low] > values[high]:
            raise HTTPException(400, f"{low} is beyond {high}.")
    return values


def in_region(rows: pd.DataFrame, query: Mapping[str, Any]) -> pd.Series:
    """A box may cross the date line."""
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
        raise HTTPException(404, "Nothing matches the request.")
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


def error_text(request: Request, status: int, message: str) -> str:
    service = "station" if "/station/" in request.scope["path"] else "event"
    parts = (
        f"Error {status}: {HTTPStatus(status).phrase}",
        message,
        f"Usage details are available from {request.base_url}fdsnws/{service}/1/application.wadl",
        f"Request:\n{request.url}",
        f"Request Submitted:\n{datetime.now(UTC):%Y-%m-%dT%H:%M:%S}",
        f"Service version:\n{VERSIONS[service]}",
    )
    return "\n\n".join(parts) + "\n"


def service_router(service: str, parameters: Sequence[Parameter], *methods: str) -> APIRouter:
    """With its `version` and its `application.wadl`."""
    router = APIRouter(prefix=f"/fdsnws/{service}/1")

    @router.get("/version")
    def version() -> Response:
        return Response(VERSIONS[service], media_type="text/plain")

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
        for path in (*methods, "version", "application.wadl"):
            SubElement(SubElement(resources, "resource", path=path), "method", name="GET")
        return xml(root)

    return router
