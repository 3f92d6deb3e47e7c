"""Chooses the channels of an analysis, and finds each one's place, direction and response."""

import json
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from fnmatch import fnmatchcase
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ...catalogue.options import Needs, Options, option
from ...catalogue.recordings import Recordings
from ...catalogue.times import from_microseconds, instant, iso, microseconds
from ...catalogue.view import Catalogue
from ...earth.arrays import Ints
from ...earth.response import Response
from ...errors import BadOption, NotFound
from ...messages import Message, Option, listed

_PLACE = ["latitude", "longitude", "elevation_m", "depth_m"]
_DIRECTION = ["azimuth_deg", "dip_deg"]
_RESPONSE = ["unit", "gain", "zeros", "poles"]
# SEED's codes, WIN's and K-NET's. Only a code of two letters may have its Z first.
_DIRECTIONS = {r".*[ZzU]|.*UD\d?|Z[A-Y]": (0, -90), r".*N|.*NS\d?": (0, 0), r".*E|.*EW\d?": (90, 0)}


@dataclass(frozen=True)
class WaveOptions(Options):
    stations: tuple[str, ...] = option(
        (), "The stations to use. By default, all that have waveforms. * stands for any letters.", metavar="CODE,…"
    )
    without: tuple[str, ...] = option((), "Stations to leave out.", metavar="CODE,…")
    channels: tuple[str, ...] = option((), "The channels to use, such as EHZ or EH*.", metavar="CODE,…")

    @property
    def needs(self) -> Needs:
        return Needs(waveforms=True, events=False)


@dataclass(frozen=True, eq=False)
class Sensors:
    """The channels that an analysis uses, its span of time, and the warnings about channels that were left out."""

    recordings: Recordings
    table: pd.DataFrame
    """One row a channel: `station`, `channel`, `sampling_hz`, and its place, direction and response."""
    start_us: int
    end_us: int
    warnings: list[Message]

    def only(self, kept: Any, reason: Message | None = None) -> "Sensors":
        """Keep some of the channels. With a reason, the others are reported in a warning that has its code."""
        others = names(self.table[~kept])
        warnings = list(self.warnings)
        if reason and others:
            warning = reason.after(f"Left out {listed(others)}: ") + "."
            warning.parameters = {**reason.parameters, "channels": others}
            warnings.append(warning)
        return replace(self, table=self.table[kept].reset_index(drop=True), warnings=warnings)

    def too_few(self, cause: Message) -> NotFound:
        """Make the error for too few channels. The warnings follow the cause, as they say why others were left out."""
        return NotFound(Message.joined(cause.code, [cause, *self.warnings]))

    def with_positions(self) -> "Sensors":
        reason = Message("channels-without-position", "the archive has no position for them then")
        return self.only(self.table["latitude"].notna(), reason)

    def best_of_each_station(self, how_many: int) -> "Sensors":
        """Keep one instrument at each station: one that has so many channels, and of those the fastest sampled."""
        table = self.table.assign(instrument=self.table["channel"].str.replace(r"(UD|NS|EW|.)$", "", regex=True))
        table["size"] = table.groupby(["station", "instrument"])["channel"].transform("size").clip(upper=how_many)
        table["has_response"] = table["gain"].notna()
        ranked = table.sort_values(["size", "sampling_hz", "has_response"], ascending=False, kind="stable")
        best = ranked.drop_duplicates("station").set_index("station")["instrument"]
        chosen = ranked[ranked["instrument"] == ranked["station"].map(best)].groupby("station").head(how_many)
        reason = Message("channels-not-chosen", "their stations have others, and {@channels} chooses")
        return self.only(table.index.isin(chosen.index), reason)

    def fit_for(self, high_hz: float) -> "Sensors":
        """Keep the channels that are sampled fast enough for this frequency."""
        reason = Message("channels-too-slow", "sampled too slowly for {high_hz:g} Hz", high_hz=high_hz)
        return self.only(self.table["sampling_hz"] >= 2 * high_hz, reason)

    def in_one_unit(self) -> "Sensors":
        """Keep the channels that have the commonest unit, since counts cannot be set beside metres a second."""
        units = pd.Series([response.unit.lower() if response else "" for response in self.responses], dtype="str")
        usual = max(units.unique(), key=lambda unit: ((units == unit).sum(), unit), default="")
        if usual:
            reason = Message("channels-in-other-unit", "the others have responses to {unit}", unit=usual)
        else:
            reason = Message("channels-alone-with-responses", "they have responses, and the others have none")
        return self.only(units == usual, reason)

    def as_at(self, time_us: int) -> "Sensors":
        """Return the same channels with the responses that they had at another time."""
        (when,), keys, epochs = from_microseconds([time_us]), ["station", "channel"], self.recordings.channels
        epochs = epochs[~(epochs["start"] > when) & ~(epochs["end"] <= when)].dropna(subset="gain")
        then = self.table[keys].merge(epochs.drop_duplicates(keys), "left", keys)
        return replace(self, table=self.table.assign(**then[_RESPONSE].combine_first(self.table[_RESPONSE])))

    @cached_property
    def responses(self) -> list[Response | None]:
        rows = self.table[_RESPONSE].itertuples(index=False)
        return [Response.from_columns(*row).to_velocity() if pd.notna(row.gain) else None for row in rows]

    def window_starts_us(self, window_s: float, step_s: float, fewest: int) -> Ints:
        """Return the starts of the windows that the span holds whole, less those with fewer than `fewest` channels."""
        keys = ["station", "channel"]
        rows = self.recordings.index.merge(self.table[keys], on=keys)
        edges_us = np.clip(
            np.concatenate([microseconds(rows["start"]), microseconds(rows["end"])]), self.start_us, self.end_us
        )
        order = np.argsort(edges_us, kind="stable")
        enough = np.repeat([1, -1], len(rows))[order].cumsum() >= fewest
        bounds_s = (edges_us[order][np.diff(enough, prepend=False)].reshape(-1, 2) - self.start_us) / 1e6
        count = int(((self.end_us - self.start_us) / 1e6 - window_s + 1e-6) // step_s) + 1
        if count < 1:
            template = "The span of {span_s:g} s is shorter than {@window_s} {window_s:g}."
            raise BadOption(
                Message(
                    "waveforms-span-too-short", template, span_s=(self.end_us - self.start_us) / 1e6, window_s=window_s
                )
            )
        ranges = np.clip((bounds_s - [window_s, 0]) // step_s + 1, 0, count).astype(np.int64)
        numbers = np.unique(np.concatenate([np.arange(0), *(np.arange(*pair) for pair in ranges)]))
        if not len(numbers):
            template = "At no time in the span do {fewest} of the channels have waveforms together."
            raise NotFound(Message("waveforms-never-together", template, fewest=fewest))
        return self.start_us + np.round(numbers * step_s * 1e6).astype(np.int64)


def names(table: pd.DataFrame) -> list[str]:
    return (table["station"] + " " + table["channel"]).tolist()


def chosen_sensors(
    catalogue: Catalogue, options: WaveOptions, usual_us: Sequence[int | None] = (None, None)
) -> Sensors:
    """Choose the live channels that have waveforms in the selection's span.

    Where the selection has no start or no end, `usual_us` gives it, or else the waveforms do.
    """
    assert catalogue.recordings is not None
    rows, selection = catalogue.recordings.index, catalogue.selection
    if rows.empty:
        template = "The archive has no waveforms. Ingest miniSEED, SAC or WIN files."
        raise NotFound(Message("waveforms-none-to-analyse", template))
    rows = rows[
        matching(rows["station"], options.stations or ["*"], "station")
        & ~matching(rows["station"], options.without, "station")
    ]
    rows = rows[matching(rows["channel"], options.channels or ["*"], "channel")]
    given = {"start": selection.start, "end": selection.end}
    start_us, end_us = (
        pd.Timestamp(instant(text, Option(keyword))).as_unit("us").asm8.view(np.int64) if text else usual
        for (keyword, text), usual in zip(given.items(), usual_us, strict=True)
    )
    inside = rows[
        (microseconds(rows["end"]) > (-np.inf if start_us is None else start_us))
        & (microseconds(rows["start"]) < (np.inf if end_us is None else end_us))
    ]
    if inside.empty:
        held = iso(pd.Series([rows["start"].min(), rows["end"].max()], dtype=rows["start"].dtype))
        template = "There are no waveforms in that span. Those of these stations run from {start} to {end}."
        raise NotFound(Message("waveforms-none-in-span", template, start=held[0], end=held[1]))
    if selection.start is None:
        start_us = max(microseconds(inside["start"]).min(), -np.inf if start_us is None else start_us)
    if selection.end is None:
        end_us = min(microseconds(inside["end"]).max(), np.inf if end_us is None else end_us)
    assert start_us is not None and end_us is not None
    span = from_microseconds([start_us, end_us])
    table = pd.DataFrame(_described(catalogue, inside, *span))
    sensors = Sensors(
        catalogue.recordings,
        table.astype(dict.fromkeys([*_PLACE, *_DIRECTION, "gain"], float)),
        int(start_us),
        int(end_us),
        [],
    )
    return sensors.only(~table["is_dead"], Message("channels-dead", "dead, with one value throughout"))


def matching(codes: pd.Series, patterns: Sequence[str], what: str) -> pd.Series:
    """Flag the codes that match a pattern. A channel's may omit its location, and a station's its network."""
    known, kept = codes.unique().tolist(), []
    for pattern in patterns:
        found = [
            code
            for code in known
            if code == pattern or fnmatchcase(code.rpartition(".")[2], pattern) or fnmatchcase(code, pattern)
        ]
        if not found:
            raise NotFound.among(what, pattern, sorted(known))
        kept += found
    return codes.isin(kept)


def _described(
    catalogue: Catalogue, waveforms: pd.DataFrame, start: pd.Timestamp, end: pd.Timestamp
) -> Iterator[dict[str, Any]]:
    """Yield each channel's position, direction and response.

    A value comes from the channel's epoch, else from its station's, else from its file's header, else from its code.
    """
    assert catalogue.recordings is not None
    channels, stations = (
        _epochs(catalogue.recordings.channels, ["station", "channel"]),
        _epochs(catalogue.stations, ["station"]),
    )
    ends = {"start": "min", "end": "max", "sampling_hz": "min", "minimum": "min", "maximum": "max", "notes": "first"}
    for own in waveforms.groupby(["station", "channel"], as_index=False).agg(ends).itertuples():
        span, code = (max(start, own.start), min(end, own.end)), own.channel.rpartition(".")[2]
        header = json.loads(own.notes) if pd.notna(own.notes) else {}
        usual = next((pair for pattern, pair in _DIRECTIONS.items() if re.fullmatch(pattern, code)), ())
        yield {
            "station": own.station,
            "channel": own.channel,
            "sampling_hz": own.sampling_hz,
            "is_dead": own.minimum == own.maximum,
            "largest": max(-own.minimum, own.maximum),
            **dict.fromkeys([*_PLACE, *_DIRECTION, *_RESPONSE]),
            **dict(zip(_DIRECTION, usual, strict=False)),
            **{name: float(header[name]) for name in (*_PLACE, *_DIRECTION) if name in header},
            **_unchanged(stations, own.station, *span),
            **_unchanged(channels, f"{own.station} {own.channel}", *span),
        }


def _epochs(table: pd.DataFrame, key: list[str]) -> dict[str, list[dict[str, Any]]]:
    found: dict[str, list[dict[str, Any]]] = {}
    for epoch in table.sort_values("start", na_position="first").to_dict("records"):
        found.setdefault(" ".join(epoch[name] for name in key), []).append(epoch)
    return found


def _unchanged(
    epochs: dict[str, list[dict[str, Any]]], name: str, start: pd.Timestamp, end: pd.Timestamp
) -> dict[str, Any]:
    """Return what the epochs say of a station or channel in a span, and refuse one that changes within it."""
    said: dict[str, Any] = {}
    for epoch in (epoch for epoch in epochs.get(name, ()) if not (epoch["start"] >= end or epoch["end"] <= start)):
        for column in (column for column in (*_PLACE, *_DIRECTION, *_RESPONSE) if pd.notna(epoch.get(column))):
            if said.setdefault(column, epoch[column]) != epoch[column]:
                template = (
                    "{name} is moved or changed at {time:%Y-%m-%dT%H:%M:%SZ}. "
                    "Analyse the times before and after apart, or leave it out with {@without}."
                )
                raise BadOption(Message("sensor-changed-in-span", template, name=name, time=epoch["start"]))
    return said
