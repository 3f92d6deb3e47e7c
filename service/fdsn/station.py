"""fdsnws-station."""

from collections.abc import Sequence
from datetime import UTC, datetime
from fnmatch import fnmatchcase
from typing import Annotated, Any

import pandas as pd
from fastapi import Depends, HTTPException, Request, Response

from ...archive.queries import records
from ...archive.versioning import revisions
from ...catalogue.kinds import CHANNEL, STATION
from ...earth import response
from ...publish.bulletins import stationxml
from ...publish.files.export_request import Exported
from ..site import Visit
from .protocol import SHARED, Parameter, in_region, no_data, parsed, service_router, text_table

_CODES = ("network", "station", "location", "channel")
_PARAMETERS = (
    *SHARED,
    *(Parameter(name, "dateTime") for name in ("startbefore", "startafter", "endbefore", "endafter")),
    *(Parameter(name, alias=name[:3], default="*") for name in _CODES),
    Parameter("level", default="station", choices=("network", "station", "channel", "response")),
    Parameter("includerestricted", "boolean", default=True),
)
_PLACE = ["latitude", "longitude", "elevation_m", "depth_m"]
router = service_router("station", _PARAMETERS)


async def _body(request: Request) -> str:
    return (await request.body()).decode(errors="replace")


@router.get("/query")
def query(visit: Visit) -> Response:
    return _answer(visit, [parsed(visit.request.query_params.multi_items(), _PARAMETERS)])


@router.post("/query")
def bulk(visit: Visit, body: Annotated[str, Depends(_body)]) -> Response:
    """Lines of `key=value`, and then of NET STA LOC CHA START END."""
    lines = [line.strip() for line in body.splitlines() if line.strip()]
    shared = [(line.partition("=")[0].strip(), line.partition("=")[2].strip()) for line in lines if "=" in line]
    chosen = [line.split() for line in lines if "=" not in line]
    if not 0 < len(chosen) <= 1000 or any(len(words) != 6 for words in chosen):
        raise HTTPException(400, "Give from 1 to 1,000 lines of NET STA LOC CHA START END.")
    names = (*_CODES, "starttime", "endtime")
    return _answer(
        visit,
        [
            parsed([*shared, *(pair for pair in zip(names, words, strict=True) if pair[1] != "*")], _PARAMETERS)
            for words in chosen
        ],
    )


def _answer(visit: Visit, queries: Sequence[dict[str, Any]]) -> Response:
    level, is_text = queries[0]["level"], queries[0]["format"] == "text"
    if is_text and level == "response":
        raise HTTPException(400, "The text format has no level response.")
    with visit.archive.database.snapshot() as connection:
        stations, channels = (records.at(connection, kind, revisions.head(connection)) for kind in (STATION, CHANNEL))
    stations["network"] = stations["notes"].map(stationxml.network_of).astype("str")
    pairs = channels.merge(
        stations[["id", "station", "network", "start", "end", *_PLACE]], on="station", suffixes=("", "_station")
    )
    pairs = pairs[~(pairs["end"] <= pairs["start_station"]) & ~(pairs["start"] >= pairs["end_station"])]
    for name in (*_PLACE, "start", "end"):
        pairs[name] = pairs[name].fillna(pairs[f"{name}_station"])
    for table in (stations, pairs):  # `ingest --networks` puts the network before the code.
        table["station"] = pd.Series(
            [row.station.removeprefix(f"{row.network}.") for row in table.itertuples()], table.index, "str"
        )
    pairs["location"], pairs["code"] = (
        pairs["channel"].str.replace(cut, "", regex=True) for cut in (r"\.?[^.]*$", r"^.*\.")
    )

    is_station, is_channel = pd.Series(False, stations.index), pd.Series(False, pairs.index)
    for asked in queries:
        own = (
            _chosen(pairs, asked)
            & _matching(pairs["location"], asked["location"])
            & _matching(pairs["code"], asked["channel"])
        )
        by_channel = level in ("channel", "response") or (asked["location"], asked["channel"]) != ("*", "*")
        is_station |= stations["id"].isin(pairs["id_station"][own]) if by_channel else _chosen(stations, asked)
        is_channel |= own
    stations, pairs = stations[is_station].sort_values(["network", "station", "start"]), pairs[is_channel]
    if stations.empty:
        return no_data(queries[0])
    if is_text:
        return text_table(_columns(level, stations, pairs))
    return Response(
        stationxml.document(stations, pairs.drop_duplicates("id"), Exported(), level), media_type="application/xml"
    )


def _matching(codes: pd.Series, patterns: str) -> pd.Series:
    wanted = ["" if pattern == "--" else pattern.strip().upper().replace("[", "[[]") for pattern in patterns.split(",")]
    return codes.map(lambda code: any(fnmatchcase(code.upper(), pattern) for pattern in wanted)).astype(bool)


def _chosen(rows: pd.DataFrame, asked: dict[str, Any]) -> pd.Series:
    """An epoch with no start has always been, and one with no end still is."""
    is_in = (
        in_region(rows, asked)
        & _matching(rows["network"], asked["network"])
        & _matching(rows["station"], asked["station"])
    )
    tests = {
        "starttime": lambda time: ~(rows["end"] < time),
        "endtime": lambda time: ~(rows["start"] > time),
        "startbefore": lambda time: ~(rows["start"] >= time),
        "startafter": lambda time: rows["start"] > time,
        "endbefore": lambda time: rows["end"] < time,
        "endafter": lambda time: ~(rows["end"] <= time),
    }
    for name in (name for name in tests if asked[name] is not None):
        is_in &= tests[name](asked[name])
    return is_in


def _columns(level: str, stations: pd.DataFrame, channels: pd.DataFrame) -> dict[str, Any]:
    # Clients fail on a blank start.
    stations, channels = (rows.fillna({"start": datetime(1, 1, 1, tzinfo=UTC)}) for rows in (stations, channels))
    if level == "network":
        each = stations.groupby("network")
        start, end = each["start"].min(skipna=False), each["end"].max(skipna=False)
        return {
            "Network": start.index.to_series(),
            "Description": "",
            "StartTime": start,
            "EndTime": end,
            "TotalStations": each["station"].nunique(),
        }
    rows = stations if level == "station" else channels
    codes, epoch = (
        {"Network": rows["network"], "Station": rows["station"]},
        {"StartTime": rows["start"], "EndTime": rows["end"]},
    )
    place = {"Latitude": rows["latitude"], "Longitude": rows["longitude"], "Elevation": rows["elevation_m"].fillna(0)}
    if level == "station":
        return codes | place | {"SiteName": rows["station"]} | epoch
    responses = (
        pd.notna(row.gain) and response.Response.from_columns(row.unit, row.gain, row.zeros, row.poles)
        for row in rows.itertuples()
    )
    scale = pd.Series(
        [float(abs(each.at(stationxml.STATED_HZ))) if each else None for each in responses], rows.index, float
    )
    depth_m = rows["depth_m"].fillna(0)
    sensor = {
        "Elevation": place["Elevation"] - depth_m,
        "Depth": depth_m,
        "Azimuth": rows["azimuth_deg"] % 360,
        "Dip": rows["dip_deg"],
    }
    gain = {"Scale": scale, "ScaleFreq": scale * 0 + stationxml.STATED_HZ, "ScaleUnits": rows["unit"], "SampleRate": ""}
    return (
        codes
        | {"Location": rows["location"], "Channel": rows["code"]}
        | place
        | sensor
        | {"SensorDescription": ""}
        | gain
        | epoch
    )
