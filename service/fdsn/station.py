"""The FDSN's station service: stations and their channels, as StationXML or text."""

from collections.abc import Sequence
from datetime import UTC, datetime
from fnmatch import fnmatchcase
from typing import Annotated, Any

import pandas as pd
from fastapi import Depends, HTTPException, Request, Response

from ...catalogue.kinds import CHANNEL, STATION
from ...catalogue.times import TIME
from ...ingest.formats import stationxml_notes
from ...messages import Message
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
router = service_router("station", _PARAMETERS)


async def _body(request: Request) -> str:
    return (await request.body()).decode(errors="replace")


@router.get("/query")
def query(visit: Visit) -> Response:
    return _answer(visit, [parsed(visit.request.query_params.multi_items(), _PARAMETERS)])


@router.post("/query")
def bulk(visit: Visit, body: Annotated[str, Depends(_body)]) -> Response:
    """Answer a body that has lines of `key=value`, and then lines of NET STA LOC CHA START END."""
    lines = [line.strip() for line in body.splitlines() if line.strip()]
    shared = [(line.partition("=")[0].strip(), line.partition("=")[2].strip()) for line in lines if "=" in line]
    chosen = [line.split() for line in lines if "=" not in line]
    if not 0 < len(chosen) <= 1000 or any(len(words) != 6 for words in chosen):
        template = "Give from 1 to 1,000 lines of NET STA LOC CHA START END."
        raise HTTPException(400, Message("fdsn-bad-bulk-lines", template))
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
        raise HTTPException(400, Message("fdsn-response-as-text", "The text format has no level response."))
    found = visit.archive.browse("stations", columns=[*STATION.key, *STATION.values], limit=None)
    columns = [*CHANNEL.key, *CHANNEL.values]
    stations = found.rows
    channels = visit.archive.browse("channels", columns=columns, limit=None, as_of=found.revision).rows
    placed = stationxml.channels_by_epoch(stations, channels)
    codes = list(map(stationxml.codes_of, stations["station"], stations["notes"]))
    stations[["network", "code"]] = pd.DataFrame(codes, stations.index, ["network", "code"], "str")
    epochs = stations.iloc[placed["epoch"]].set_axis(placed.index)
    pairs = placed.assign(
        network=epochs["network"],
        code=epochs["code"],
        id_station=epochs["id"],
        location=placed["channel"].str.replace(r"\.?[^.]*$", "", regex=True),
        channel=placed["channel"].str.replace(r"^.*\.", "", regex=True),
        **{name: placed[name].fillna(epochs[name]) for name in ("start", "end")},
    )

    is_station, is_channel = pd.Series(False, stations.index), pd.Series(False, pairs.index)
    for asked in queries:
        own = (
            _chosen(pairs, asked)
            & _matching(pairs["location"], asked["location"])
            & _matching(pairs["channel"], asked["channel"])
        )
        by_channel = level in ("channel", "response") or (asked["location"], asked["channel"]) != ("*", "*")
        is_station |= stations["id"].isin(pairs["id_station"][own]) if by_channel else _chosen(stations, asked)
        is_channel |= own
    stations, pairs = stations[is_station].sort_values(["network", "code", "start"]), pairs[is_channel]
    if stations.empty:
        return no_data(queries[0])
    if is_text:
        return text_table(_columns(level, stations, pairs))
    text = stationxml.document(stations, placed.loc[is_channel, channels.columns], Exported(), level)
    return Response(text, media_type="application/xml")


def _matching(codes: pd.Series, patterns: str) -> pd.Series:
    wanted = ["" if pattern == "--" else pattern.strip().upper().replace("[", "[[]") for pattern in patterns.split(",")]
    return codes.map(lambda code: any(fnmatchcase(code.upper(), pattern) for pattern in wanted)).astype(bool)


def _chosen(rows: pd.DataFrame, asked: dict[str, Any]) -> pd.Series:
    """Tell which epochs a query takes. One with no start reaches back for ever, and one with no end is still open."""
    is_in = (
        in_region(rows, asked)
        & _matching(rows["network"], asked["network"])
        & _matching(rows["code"], asked["station"])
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
        return _network_columns(stations)
    rows = stations if level == "station" else channels
    codes = {"Network": rows["network"], "Station": rows["code"]}
    place = {"Latitude": rows["latitude"], "Longitude": rows["longitude"], "Elevation": rows["elevation_m"].fillna(0)}
    epoch = {"StartTime": rows["start"], "EndTime": rows["end"]}
    if level == "station":
        return codes | place | {"SiteName": _note(rows, "name").fillna(rows["code"])} | epoch
    sensors = pd.DataFrame(map(_sensor_fields, rows.itertuples()), rows.index)
    return codes | {"Location": rows["location"], "Channel": rows["channel"]} | place | dict(sensors) | epoch


def _note(rows: pd.DataFrame, name: str) -> pd.Series:
    return pd.Series([stationxml.notes_of(text).get(name) for text in rows["notes"]], rows.index, "str")


def _network_columns(stations: pd.DataFrame) -> dict[str, Any]:
    """List the networks. One whose source gave no start has the span of its stations."""
    fields = {field.note: field for field in stationxml_notes.NETWORK}
    rows = []
    for (network, _), own in stations.groupby(["network", _note(stations, "network_start").fillna("")]):
        notes = {name: note for text in own["notes"][::-1] for name, note in stationxml.notes_of(text).items()}
        start, end = (next(iter(stationxml.take(notes, fields[f"network_{name}"])), None) for name in ("start", "end"))
        span = (start, end) if start else (own["start"].min(), own["end"].max(skipna=False))
        rows.append((network, notes.get("network_description"), *map(_as_time, span), own["code"].nunique()))
    table = pd.DataFrame(rows, columns=["Network", "Description", "StartTime", "EndTime", "TotalStations"])
    return dict(table.astype({"StartTime": TIME, "EndTime": TIME}))


def _as_time(value: Any) -> Any:
    return pd.to_datetime(value, utc=True).as_unit("us") if pd.notna(value) else None


def _sensor_fields(channel: Any) -> dict[str, Any]:
    notes = stationxml.notes_of(channel.notes)
    elevation_m, depth_m = stationxml.sensor_heights(channel, notes)
    scale: float | None
    hz: float | None
    if stated := stationxml.sensitivity(channel, notes):
        scale, hz, unit = stated[1], stated[2], channel.unit
    else:  # Its response has a shape that is not stored, if it has any.
        scale, hz = (stationxml.take_number(notes, name) for name in ("sensitivity", "sensitivity_hz"))
        unit = notes.get("input_unit")
    return {
        "Elevation": elevation_m,
        "Depth": depth_m,
        "Azimuth": channel.azimuth_deg % 360,
        "Dip": channel.dip_deg,
        "SensorDescription": notes.get("sensor") or notes.get("sensor_type") or notes.get("sensor_model"),
        "Scale": scale,
        "ScaleFreq": hz,
        "ScaleUnits": unit,
        "SampleRate": stationxml.take_number(notes, stationxml_notes.SAMPLE_RATE.note),
    }
