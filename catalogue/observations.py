"""Turns a catalogue's readings into what methods fit: each at the sensor that was picked, and none counted twice."""

import re
from collections.abc import Collection
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from ..earth.arrays import Flags, Floats, Ints
from ..earth.geodesy import LocalMap
from ..earth.phases import FIRST, PHASES, S_MINUS_P, WAVES, P, S
from ..messages import Message
from . import clocks
from .phase_names import branch_of, tells_size
from .sensors import Sensors, unsure_warning
from .sensors import epoch_of as epoch_of
from .station_rows import as_differences, derived_intervals, pair_codes, superseded_rows
from .times import NO_TIME, microseconds
from .view import CORRECTIONS_MODEL, Catalogue

# Any name for the first P or S of a local earthquake, with or without its onset letter.
_FIRST_ARRIVAL = r"[IEie]?(?:([Pp])|([Ss]))[GgNnBb*1]?"
AS_DIFFERENCE = "as_difference"
"""A column of the view's readings, which marks the arrivals that a run is to take only as differences."""
_FLATTEST_LAYOUT, _WIDEST_LINE_KM = 0.01, 1.0


@dataclass(frozen=True, eq=False)
class Observations:
    """The readings of some events as a method fits them, with the stations that they were read at."""

    events: pd.DataFrame
    sites: pd.DataFrame
    """The stations' epochs that the rows use, with `sensor_depth_km` below sea level.

    An epoch stands once for each position of its sensors. If any can have its own, there is the column `sensor`.
    """
    rows: pd.DataFrame
    """One row for each observation, in the order of the events.

    The columns are `event` and `site` as positions, `phase` as in `PHASES`, `seconds` as observed, `correction_s`,
    `weight`, `precision_s` and the `reading`'s id. An arrival's seconds count from its event's time. Where
    `own_clock` is true, only its differences from the station's other such arrivals mean anything.

    Rows with named branches may have three more columns, which `optional` reads. `uncertainty_s` is as it was stated.
    `reserve_weight` is the weight that a row gave up to another report of its phase. `is_later` marks names, such as
    Lg, that have a branch but never stand for a first arrival.
    """
    unplaced: Ints
    """For each event, how many readings had no station position."""
    warnings: list[Message]
    unit_error_s: float | None
    """The uncertainty that has weight 1, where readings state theirs."""
    site_stations: Ints
    """For each site, the number of its station's epoch, from 0 up. Its sensors share a clock and corrections."""
    site_places: Ints
    """For each site, a number that it shares with those of its station that are too near to tell apart."""

    @cached_property
    def row_stations(self) -> Ints:
        return self.site_stations[self.rows["site"].to_numpy()]

    @cached_property
    def row_places(self) -> Ints:
        return self.site_places[self.rows["site"].to_numpy()]

    @cached_property
    def offsets(self) -> Ints:
        """Event i has the rows from `offsets[i]` up to `offsets[i + 1]`."""
        return np.searchsorted(self.rows["event"].to_numpy(), np.arange(len(self.events) + 1))

    @cached_property
    def map(self) -> LocalMap:
        """The flat map, centred on the stations, on which distances are worked out."""
        sites = self.sites if len(self.sites) else pd.DataFrame({"latitude": [0.0], "longitude": [0.0]})
        return LocalMap.around(sites["latitude"], sites["longitude"])

    @cached_property
    def sites_km(self) -> Floats:
        """East, north and depth of each sensor on `map`."""
        east_km, north_km = self.map.to_km(self.sites["latitude"], self.sites["longitude"])
        return np.column_stack([east_km, north_km, self.sites["sensor_depth_km"]])

    @cached_property
    def corrected_s(self) -> Floats:
        """Observed seconds less the stations' corrections, to be compared with the model's."""
        return np.array(self.rows["seconds"] - self.rows["correction_s"], dtype=float)

    @cached_property
    def step_s(self) -> float:
        """The last place to which the typical reading is written."""
        return float(self.rows["precision_s"].fillna(0).median()) if len(self.rows) else 0.0

    def of_events(self, positions: Ints) -> "Observations":
        """Return the observations of these events alone, in this order. An event may be taken several times."""
        counts = np.diff(self.offsets)[positions]
        event = np.repeat(np.arange(len(positions)), counts)
        at = np.arange(len(event)) + (self.offsets[positions] - counts.cumsum() + counts)[event]
        rows = self.rows.iloc[at].assign(event=event).reset_index(drop=True)
        events = self.events.iloc[positions].reset_index(drop=True)
        return replace(self, events=events, rows=rows, unplaced=self.unplaced[positions])

    def on_bad_clocks(self, is_bad: Flags) -> "Observations":
        """Return the same rows, with only the differences of the marked arrivals in use."""
        rows = as_differences(self.rows.assign(site=self.row_places), is_bad)
        return replace(self, rows=rows.assign(site=self.rows["site"]))

    def sample(self, count: int, among: Flags) -> "Observations":
        """Take from `count` to twice as many events, evenly spread among the marked ones, or all if they are fewer."""
        positions = np.flatnonzero(among)
        return self.of_events(positions[:: max(len(positions) // count, 1)])

    def column(self, name: str) -> np.ndarray:
        """Return a column of `rows` as a writable float64 or int64 array, so that a kernel is compiled only once."""
        values = self.rows[name].to_numpy()
        return np.array(values, dtype=float if values.dtype.kind == "f" else np.int64)

    def optional(self, name: str, otherwise: float) -> Floats:
        """Return a column that `rows` has only where it says something."""
        return np.array(self.rows[name], float) if name in self.rows else np.full(len(self.rows), otherwise)

    @cached_property
    def as_first_arrivals(self) -> "tuple[Observations, Ints | None]":
        """The observations as `arrivals` gives them without branches, and their rows' positions if those differ."""
        phase, rows = self.rows["phase"].to_numpy(), self.rows
        if (phase <= S_MINUS_P).all() and "is_later" not in rows and not rows["own_clock"].any():
            return self, None
        wave = np.where(self.optional("is_later", 0) > 0, -1, np.take(FIRST, phase))
        weight = np.where(rows["own_clock"], 0.0, rows["weight"])
        rows = rows.assign(phase=wave, name=phase, weight=weight).reset_index(drop=True)[wave >= 0]
        rows.loc[superseded_rows(rows.assign(site=self.row_places[wave >= 0])), "weight"] = 0.0
        station = (rows["event"].to_numpy(np.int64) << 32) + self.row_stations[wave >= 0]
        rows = rows.iloc[np.argsort(len(PHASES) * station + rows["phase"].to_numpy(), kind="stable")]
        rows = rows.drop(columns=["name", "is_later"], errors="ignore").assign(own_clock=False)
        return replace(self, rows=rows.reset_index(drop=True)), rows.index.to_numpy()

    @cached_property
    def _informative(self) -> pd.DataFrame:
        """One row for each event and station that bears on it. A lone arrival gives only the origin time."""
        event, used = self.rows["event"].to_numpy(), self.rows["weight"].to_numpy() > 0
        timed = used & (self.rows["phase"].to_numpy() != S_MINUS_P)
        at = np.flatnonzero(used & ~(timed & (np.bincount(event, timed, len(self.events))[event] == 1)))
        pairs = (event.astype(np.int64) << 32) + self.row_stations
        steps = np.diff(pairs[at], prepend=-1)
        first = np.flatnonzero(steps) if (steps >= 0).all() else np.unique(pairs[at], return_index=True)[1]
        return self.rows[["event", "site"]].iloc[at[first]]

    @cached_property
    def station_counts(self) -> Ints:
        """For each event, how many stations bear on its location."""
        return np.bincount(self._informative["event"], minlength=len(self.events))

    @cached_property
    def on_one_line(self) -> Flags:
        """Whether an event's stations lie so nearly on a line that its two sides cannot be told apart."""
        xx, xy, yy = self._layouts_km2
        # A network with one very far station is long and thin too, and yet has its width.
        return (xx * yy - xy**2 <= (_FLATTEST_LAYOUT * (xx + yy)) ** 2) & (self.widths_km < _WIDEST_LINE_KM)

    @property
    def widths_km(self) -> Floats:
        """For each event, the RMS distance of its stations from the line that they lie nearest to."""
        xx, xy, yy = self._layouts_km2
        return np.sqrt(np.maximum((xx + yy) / 2 - np.hypot((xx - yy) / 2, xy), 0))

    @cached_property
    def _layouts_km2(self) -> tuple[Floats, Floats, Floats]:
        event, count = self._informative["event"].to_numpy(), np.maximum(self.station_counts, 1)
        x, y = self.sites_km[self._informative["site"], :2].T

        def mean(values: Floats) -> Floats:
            return np.bincount(event, values, len(count)) / count

        x, y = x - mean(x)[event], y - mean(y)[event]
        return mean(x * x), mean(x * y), mean(y * y)


def arrivals(catalogue: Catalogue, phases: Collection[str] | None = None) -> Observations:
    """Return P, S and S-P together. A reading that is not to be fitted stays, with weight 0, for its residual.

    Given the `phases` that a model has, each reading keeps the branch that its name stands for. Without them, Pg and Pn
    are both P, of which the earlier counts, and later phases are left out.
    """
    rows, rest = _placed(catalogue, phases)
    if AS_DIFFERENCE in catalogue.readings:
        rows = as_differences(rows, catalogue.readings.set_index("id")[AS_DIFFERENCE].loc[rows["reading"]].to_numpy())
    rows = _without_bad_clocks(catalogue, rows, rest)
    read = rows[rows["phase"] == S_MINUS_P]
    if 0 < len(read) < len(rows):
        pairs, used = pd.Index(pair_codes(read)), rows[rows["weight"] > 0]
        has_p, has_s = (pairs.isin(pair_codes(used[np.take(FIRST, used["phase"]) == wave])) for wave in (P, S))
        rows.loc[read.index[has_p & has_s], "weight"] = 0.0
    return _observations(catalogue, rows, rest)


def _without_bad_clocks(catalogue: Catalogue, rows: pd.DataFrame, rest: "_Remainder") -> pd.DataFrame:
    """Where a clock is marked as bad, keep only the differences of the station's phases."""
    if catalogue.clocks is None:
        return rows
    readings = catalogue.readings.set_index("id").loc[rows["reading"]]
    is_bad = clocks.are_bad(
        catalogue.clocks, readings["station"].reset_index(drop=True), microseconds(readings["time"])
    )
    used = rows[rows["weight"] > 0]
    timed = rows[is_bad & (rows["phase"] != S_MINUS_P) & (rows["weight"] > 0)]
    if timed.empty:
        return rows
    _warn_of_split_pairs(timed, used[used["phase"] == S_MINUS_P], rest)
    codes = sorted(rest.sites["station"].iloc[timed["site"].unique()].unique())
    template = (
        "Clocks are marked as bad for {count:#arrival}, which give only S-P: {stations:list}. A mark holds even where "
        "the clock has corrections. To lift it, `revert` the revision that brought it, which `log` shows, or ingest "
        "the corrections with {@replaces} and the name of the table of marks."
    )
    rest.warnings.append(Message("arrivals-on-bad-clocks", template, count=len(timed), stations=codes))
    return as_differences(rows, is_bad)


def _warn_of_split_pairs(rows: pd.DataFrame, read: pd.DataFrame, rest: "_Remainder") -> None:
    """Warn of the stations that give no S-P, because their P and S were picked on sensors that stand apart."""
    if (sensors := rest.sensors) is None:
        return
    p, s = (rows[rows["phase"] == phase] for phase in (P, S))
    has_p, has_s, has_pair, has_read = (
        pair_codes(part.assign(site=sensors.epochs[part["site"].to_numpy()]))
        for part in (p, s, s[np.isin(pair_codes(s), pair_codes(p))], read)
    )
    if len(split := np.setdiff1d(np.intersect1d(has_p, has_s), np.append(has_pair, has_read))):
        codes = sorted(rest.sites["station"].iloc[split % (1 << 32)].unique())
        template = "Made no S-P of {count:#pair} of arrivals whose P and S are on different sensors: {stations:list}."
        rest.warnings.append(Message("s-minus-p-across-sensors", template, count=len(split), stations=codes))


def intervals(catalogue: Catalogue) -> Observations:
    """Return S-P times alone: as they were read, or else as the difference of a station's S and P."""
    rows, rest = _placed(catalogue)
    rows = rows[rows["weight"] > 0]
    read = rows[rows["phase"] == S_MINUS_P]
    derived = derived_intervals(rows, read)
    _warn_of_split_pairs(rows, read, rest)
    if read.empty and derived.empty and len(rows):
        template = "No station has an S-P, or both P and S, which this method needs; `hypo` takes P alone."
        rest.warnings.append(Message("no-s-minus-p-observed", template))
    if backwards := int((derived["seconds"] < 0).sum()):
        template = "Left out {count:#pair} of arrivals with S before P."
        rest.warnings.append(Message("s-before-p-left-out", template, count=backwards))
    return _observations(catalogue, pd.concat([read, derived[derived["seconds"] >= 0]]), rest)


@dataclass(frozen=True)
class _Remainder:
    """The fields of `Observations` that are gathered while its rows are chosen."""

    unplaced: Ints
    warnings: list[Message]
    unit_error_s: float | None
    sites: pd.DataFrame
    sensors: Sensors | None


def _placed(catalogue: Catalogue, phases: Collection[str] | None = None) -> tuple[pd.DataFrame, _Remainder]:
    """Return the arrivals and S-P times at known stations. Of several alike, only one keeps its weight.

    Where sensors have their own positions, a row's `site` stands for all that are near each other, so that their
    readings pair up and rival each other, and `exact_site` is the one that was picked.
    """
    readings, events, stations = catalogue.readings, catalogue.events, catalogue.stations
    name, names = pd.factorize(readings["phase"])
    phase = np.array([_code_of(text, phases) for text in names], dtype=np.int64)[name]
    event, named = pd.factorize(readings["event"], use_na_sentinel=False)  # Looking up each name once is far quicker.
    event = pd.Index(events["event"]).get_indexer(named)[event]
    time_us, event_us = microseconds(readings["time"]), microseconds(events["time"])[event]
    usable = (phase == S_MINUS_P) | ((phase >= 0) & (time_us != NO_TIME))
    when_us = np.where(time_us == NO_TIME, event_us, time_us)
    site = epoch_of(stations, readings["station"], when_us)

    warnings: list[Message] = []
    sensors = None if catalogue.channels is None else Sensors(stations, catalogue.channels)
    if sensors:
        site, is_unsure = sensors.find(site, readings.get("channel"), when_us)
        stations = sensors.sites
        if (is_unsure := is_unsure & usable & (readings["weight"].to_numpy() > 0)).any():
            warnings.append(unsure_warning(readings["station"][is_unsure].tolist()))
    if (lost := usable & (site < 0)).any():
        codes = sorted(readings["station"][lost].unique())
        template = "Left out {count:#reading} with no station position then: {stations:list}."
        warnings.append(Message("unplaced-readings-left-out", template, count=int(lost.sum()), stations=codes))
    if others := [each for each in names[np.unique(name[(phase < 0) & (time_us != NO_TIME)])] if not tells_size(each)]:
        warnings.append(_left_out_warning(others, phases is not None))

    clock_s: Floats | float = 0.0
    if catalogue.clocks is not None:
        clock_s = clocks.corrections_s(catalogue.clocks, readings["station"], time_us)
        if (beyond := np.isnan(clock_s) & (phase != S_MINUS_P) & usable).any():
            count, codes = int(beyond.sum()), sorted(readings["station"][beyond].unique())
            template = "Took {count:#arrival} as written, over {days} days from the clock records of {stations:list}."
            warnings.append(
                Message("beyond-clock-records", template, count=count, days=clocks.HELD_DAYS, stations=codes)
            )

    weight, uncertainty_s = readings["weight"].to_numpy(), readings["uncertainty_s"]
    unit_error_s = float(uncertainty_s.median()) if uncertainty_s.notna().any() else None
    if unit_error_s:
        weight = weight * (unit_error_s / uncertainty_s.fillna(unit_error_s).to_numpy()) ** 2
    rows = pd.DataFrame(
        {
            "event": event,
            "site": site,
            "phase": phase,
            "name": name,
            "seconds": np.where(
                phase == S_MINUS_P, readings["seconds"], (time_us - event_us) / 1e6 + np.nan_to_num(clock_s)
            ),
            "weight": weight.copy(),
            "precision_s": readings["precision_s"],
            "reading": readings["id"],
            "own_clock": False,
        },
        copy=False,
    )
    if not (is_kept := usable & (site >= 0)).all():
        rows = rows[is_kept]
    rows = rows.reset_index(drop=True)
    p_s, s_s = (stations[column].fillna(0).to_numpy() for column in ("p_correction_s", "s_correction_s"))
    rows["correction_s"] = np.stack([p_s, s_s, s_s - p_s])[np.take(WAVES, rows["phase"]), rows["site"]]
    if sensors:
        rows = rows.assign(exact_site=rows["site"], site=sensors.places[rows["site"].to_numpy()])
    superseded = superseded_rows(rows)
    if phases is not None:
        if unit_error_s:
            rows["uncertainty_s"] = uncertainty_s.to_numpy()[is_kept]
        if len(superseded):
            rows["reserve_weight"] = rows["weight"].where(rows.index.isin(superseded), 0.0)
        by_name = np.array([_code_of(text, phases) for text in names], np.int64)
        is_later = np.array([wave_of(text) < 0 for text in names], bool) & (np.take((*FIRST, -1), by_name) >= 0)
        if is_later.any():
            rows["is_later"] = is_later[rows["name"].to_numpy()]
    rows.loc[superseded, "weight"] = 0.0
    return rows.drop(columns="name"), _Remainder(
        np.bincount(event[lost], minlength=len(events)), warnings, unit_error_s, stations, sensors
    )


def _left_out_warning(names: list[str], by_branch: bool) -> Message:
    if by_branch:
        template = "Left out phases that the model has no times for: {phases:list}."
        return Message("phases-not-in-model", template, phases=names)
    return Message("later-phases-left-out", "Left out phases that are not first arrivals: {phases:list}.", phases=names)


def _code_of(name: str, phases: Collection[str] | None) -> int:
    """Return a reading's branch if the model has it, or else the first arrival that it may be, or -1."""
    if phases is None or (code := branch_of(name)) < 0:
        return wave_of(name)
    return code if PHASES[code] in phases else wave_of(name)


def wave_of(name: str) -> int:
    """Return a phase's position in `PHASES`, or -1 if it is no first arrival."""
    if name == PHASES[S_MINUS_P]:
        return S_MINUS_P
    match = re.fullmatch(_FIRST_ARRIVAL, name)
    return -1 if not match else P if match[1] else S


def _observations(catalogue: Catalogue, rows: pd.DataFrame, rest: _Remainder) -> Observations:
    if rest.sensors:
        rows = rows.assign(site=rows["exact_site"]).drop(columns="exact_site")
    # A fixed order makes the sums, and so the last digits, independent of the order of ingest.
    used = np.flatnonzero(np.bincount(rows["site"]))
    sites = rest.sites.iloc[used].assign(was=used).sort_values(["station", "start", "was"], ignore_index=True)
    was = sites.pop("was").to_numpy()
    epochs = places = np.arange(len(was))
    if rest.sensors:
        epochs, places = (pd.factorize(each[was])[0] for each in (rest.sensors.epochs, rest.sensors.places))
    rows = rows.assign(site=pd.Index(was).get_indexer(rows["site"]))
    # A station's readings of one phase stay in the order in which they were stored, whatever their sensors.
    station = (rows["event"].to_numpy(np.int64) << 32) + epochs[rows["site"].to_numpy()]
    order = len(PHASES) * station + rows["phase"].to_numpy()
    rows = rows.iloc[np.argsort(order, kind="stable")].reset_index(drop=True)
    sites["sensor_depth_km"] = (sites["depth_m"].fillna(0) - sites["elevation_m"].fillna(0)) / 1000
    others = set(sites.get(CORRECTIONS_MODEL, pd.Series()).dropna()) - {catalogue.selection.model}
    if others and catalogue.selection.model:
        template = (
            "The stations' corrections were found with model {models:list}; "
            "give that as {@model}, or take the earlier corrections with {@as_of}."
        )
        rest.warnings.append(Message("corrections-of-other-model", template, models=sorted(others)))
    sites = sites.drop(columns=CORRECTIONS_MODEL, errors="ignore")
    return Observations(catalogue.events, sites, rows, rest.unplaced, rest.warnings, rest.unit_error_s, epochs, places)
