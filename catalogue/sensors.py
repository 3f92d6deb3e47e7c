"""Finds where each reading was made: at the sensor that was picked, as it stood at that time."""

import math
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..earth.arrays import Flags, Ints
from ..messages import Message
from .recordings import CALIBRATION
from .times import NO_TIME, microseconds

POSITION = ["latitude", "longitude", "elevation_m", "depth_m"]
"""The elevation is the ground's, and the depth is the sensor's burial below it."""
SENSOR = "sensor"
"""The column that names a site's channels, such as `10.EH?`. It is blank for the station's own position."""
SAME_PLACE_M = 30.0
"""Sensors this near each other record one arrival, to about a hundredth of a second."""

_METRES_PER_DEGREE = 111_195.0
_SEISMIC_INSTRUMENTS = "HLNPG"  # In SEED's codes: high and low gain, accelerometer, geophone and gravimeter.
_COMPONENTS = "ZNE123RTUVW"
_NEVER = np.iinfo(np.int64).max


class Point(NamedTuple):
    """A sensor's position, with its height above sea level."""

    latitude: float
    longitude: float
    height_m: float

    def is_near(self, other: "Point") -> bool:
        east_deg = ((self.longitude - other.longitude + 180) % 360 - 180) * math.cos(math.radians(self.latitude))
        level_m = _METRES_PER_DEGREE * math.hypot(east_deg, self.latitude - other.latitude)
        return math.hypot(level_m, self.height_m - other.height_m) <= SAME_PLACE_M


class _Channel(NamedTuple):
    """One epoch of a channel, and the site at which it stood."""

    location: str
    code: str
    start_us: int
    end_us: int
    site: int


def is_seismometer(channel: str) -> bool:
    """Tell whether a channel may record ground motion. A code that is not SEED's is taken to."""
    code = channel.rpartition(".")[2].upper()
    return len(code) != 3 or (code[1] in _SEISMIC_INSTRUMENTS and code not in ("LOG", "SOH", "VPB"))


def epoch_of(stations: pd.DataFrame, codes: pd.Series, time_us: Ints) -> Ints:
    """Return the position in `stations` of each code's epoch at each time, or -1. A blank time needs a sole epoch."""
    starts, ends = microseconds(stations["start"]), microseconds(stations["end"])
    found = np.full(len(codes), -1)
    by_code = codes.groupby(codes).indices
    for code, epochs in stations.groupby("station").indices.items():
        at = by_code.get(code, np.empty(0, int))
        for epoch in epochs:
            inside = (time_us[at] >= starts[epoch]) & ((time_us[at] < ends[epoch]) | (ends[epoch] == NO_TIME))
            found[at[np.where(time_us[at] == NO_TIME, len(epochs) == 1, inside)]] = epoch
    return found


def placed_channels(stations: pd.DataFrame, channels: pd.DataFrame) -> pd.DataFrame:
    """Return each channel once for every epoch of its station that it overlaps, with its whole position.

    `epoch` is the station's row in `stations`, and `is_own` marks a position that is not the station's.
    """
    epochs = stations[["station", "start", "end", *POSITION]].assign(epoch=np.arange(len(stations)))
    rows = channels.merge(epochs, on="station", suffixes=("", "_station"))
    rows = rows[~(rows["end"] <= rows["start_station"]) & ~(rows["start"] >= rows["end_station"])]
    theirs = rows[[f"{name}_station" for name in POSITION]].set_axis(POSITION, axis=1)
    # A burial that the station has from one channel, as when each came in its own file, is not the others' too.
    is_lent = (rows["depth_m"] == theirs["depth_m"]).groupby(rows["epoch"]).transform("any")
    own = rows[POSITION].fillna(theirs.assign(depth_m=theirs["depth_m"].mask(is_lent, 0.0)))
    is_own = own.fillna(0).ne(theirs.fillna(0)).any(axis=1)
    return rows[[*channels.columns, "epoch"]].assign(**own, is_own=is_own).reset_index(drop=True)


def surveyed(channels: pd.DataFrame) -> pd.DataFrame:
    """Leave out the epochs that only give a waveform header's calibration, and so say nothing of the sensor's place."""
    is_from_header = channels["notes"].fillna("").str.contains(f'"{CALIBRATION}":', regex=False)
    return channels[~is_from_header | channels[POSITION].notna().any(axis=1)]


def telling_channels(stations: pd.DataFrame, channels: pd.DataFrame) -> pd.DataFrame | None:
    """Keep the channels of the stations that have a sensor with its own position. Return None if there are none."""
    placed = placed_channels(stations, channels)
    kept = channels[channels["station"].isin(placed["station"][placed["is_own"]])]
    return kept.reset_index(drop=True) if len(kept) else None


@dataclass(frozen=True, eq=False)
class Sensors:
    """The positions at which readings can have been made."""

    stations: pd.DataFrame
    channels: pd.DataFrame

    @cached_property
    def _placed(self) -> pd.DataFrame:
        """The channels in a fixed order, the highest first, each with its row in `sites`."""
        rows = placed_channels(self.stations, self.channels)
        rows["below_m"] = rows["depth_m"].fillna(0) - rows["elevation_m"].fillna(0)
        rows = rows.sort_values(["epoch", "below_m", *POSITION, "channel", "start"], ignore_index=True)
        own = rows[rows["is_own"]].groupby(["epoch", *POSITION], sort=False, dropna=False).ngroup()
        return rows.assign(site=(len(self.stations) + own).reindex(rows.index).fillna(rows["epoch"]).astype("int64"))

    @cached_property
    def _own(self) -> pd.DataFrame:
        """One channel for each site that is not a station's own."""
        return self._placed[self._placed["is_own"]].drop_duplicates("site")

    @cached_property
    def epochs(self) -> Ints:
        """For each site, the row of its station's epoch."""
        return np.append(np.arange(len(self.stations)), self._own["epoch"].to_numpy(np.int64))

    @cached_property
    def sites(self) -> pd.DataFrame:
        """The stations' epochs in their order, and then each again for every other position of its sensors."""
        names: dict[int, set[str]] = {}
        for site, channel in zip(self._placed["site"], self._placed["channel"], strict=True):
            names.setdefault(site, set()).add(re.sub(r"((?:^|\.)\w\w)\w$", r"\1?", channel))
        labels = [None] * len(self.stations) + [" ".join(sorted(names[site])) for site in self._own["site"]]
        sites = self.stations.iloc[self.epochs].reset_index(drop=True)
        sites.loc[len(self.stations) :, POSITION] = self._own[POSITION].to_numpy(float)
        return sites.assign(**{SENSOR: pd.array(labels, dtype="str")})

    @cached_property
    def places(self) -> Ints:
        """For each site, the first of its station's sites that is within `SAME_PLACE_M` of it."""
        sites, places = self.sites, np.arange(len(self.sites))
        heights_m = sites["elevation_m"].fillna(0) - sites["depth_m"].fillna(0)
        points = list(map(Point, sites["latitude"], sites["longitude"], heights_m))
        known: dict[int, list[int]] = {}
        for site in range(len(self.stations), len(sites)):
            firsts = known.setdefault(self.epochs[site], [self.epochs[site]])
            places[site] = next((first for first in firsts if points[first].is_near(points[site])), site)
            if places[site] == site:
                firsts.append(site)
        return places

    @cached_property
    def _by_epoch(self) -> dict[int, list[_Channel]]:
        rows, found = self._placed, dict[int, list[_Channel]]()
        starts_us, ends_us = microseconds(rows["start"]), microseconds(rows["end"])
        spans = zip(starts_us.tolist(), np.where(ends_us == NO_TIME, _NEVER, ends_us).tolist(), strict=True)
        for epoch, name, span, site in zip(rows["epoch"], rows["channel"], spans, rows["site"], strict=True):
            found.setdefault(epoch, []).append(_Channel(*_parts(name), *span, site))
        return found

    def find(self, epoch: Ints, channels: pd.Series | None, time_us: Ints) -> tuple[Ints, Flags]:
        """Return each reading's row in `sites`, from its station's epoch, its channel and its time.

        A reading whose channel does not tell the sensor stays at its station's own position. The second array marks
        those for which that matters, as the station then had a seismometer somewhere else.
        """
        site, is_unsure = epoch.copy(), np.zeros(len(epoch), bool)
        name, names = (np.full(len(epoch), -1), []) if channels is None else pd.factorize(channels)
        by_epoch = pd.Series(epoch).groupby(epoch).indices
        for own in by_epoch.keys() & set(self._own["epoch"]):
            at, known = by_epoch[own], self._by_epoch[own]
            # Between two changes of a station's channels, all readings of one channel have the same answer.
            changes_us = np.unique([NO_TIME + 1, *(time for each in known for time in (each.start_us, each.end_us))])
            case = (np.searchsorted(changes_us, time_us[at], "right") << 32) + name[at] + 1
            _, firsts, alike = np.unique(case, return_index=True, return_inverse=True)
            answers = [self._one(own, names[name[i]] if name[i] >= 0 else "", time_us[i]) for i in at[firsts]]
            site[at], is_unsure[at] = np.array(answers)[alike].T
        return site, is_unsure

    def _one(self, epoch: int, name: str, time_us: int) -> tuple[int, bool]:
        standing = self._by_epoch[epoch]
        if time_us != NO_TIME:  # Of a channel's epochs that overlap, the later holds.
            then = [each for each in standing if each.start_us <= time_us < each.end_us]
            latest = {each[:2]: each for each in sorted(then, key=lambda each: each.start_us)}
            standing = [each for each in then if latest[each[:2]] is each]
        for fits in _ways_to_match(*_parts(name)):
            if sites := [each.site for each in standing if fits(each)]:
                return (sites[0], False) if len(set(self.places[sites])) == 1 else (epoch, True)
        return epoch, any(self.places[each.site] != epoch for each in standing if is_seismometer(each.code))


def _parts(name: str) -> tuple[str, str]:
    location, _, code = name.upper().rpartition(".")
    return location.strip(" -"), code.strip()


def _ways_to_match(location: str, code: str) -> Iterator[Callable[[_Channel], bool]]:
    """Yield the tests of whether a channel is the one that a reading names, from the strictest to the loosest."""

    def like(pattern: str) -> Callable[[_Channel], bool]:
        return lambda each: (
            location in ("", each.location) and is_seismometer(each.code) and bool(re.fullmatch(pattern, each.code))
        )

    if code:
        yield lambda each: each[:2] == (location, code)
    letters = re.sub(r"[ ?*_]", "", code)
    if len(letters) == 3:  # The components of one instrument stand together.
        same, sibling = like(re.escape(code)), like(re.escape(code[:2]) + ".")
        yield lambda each: same(each) or (each.location == location and sibling(each))
        yield sibling
    elif len(letters) == 2 and letters[1] not in _COMPONENTS:  # A band and an instrument, such as `EH`.
        yield like(re.escape(letters) + ".")
    elif 0 < len(letters) < 3:  # A component alone, or after its band as in Nordic's `SZ`.
        bands = ["." if len(letters) == 1 else re.escape(letters[0])]
        bands += [alike for alike in ("[SE]", "[BH]") if len(letters) == 2 and letters[0] in alike]
        for band in bands:
            yield like(f"{band}.{re.escape(letters[-1])}")
            yield like(f"{band}..")
    if location:
        yield like(".*")


def unsure_warning(codes: Sequence[str]) -> Message:
    """Word the warning for the readings that `Sensors.find` marks, from the station of each."""
    template = (
        "Took {count:#reading} at the station's own position, as no channel with its location code tells which sensor "
        "was picked: {stations:list}."
    )
    return Message("sensor-not-told", template, count=len(codes), stations=sorted(set(codes)))


def sensor_positions(stations: pd.DataFrame, channels: pd.DataFrame, readings: pd.DataFrame) -> pd.DataFrame:
    """Tell where the methods take each reading to have been made.

    `readings` has `station`, `channel` and `time`; give an S-P its event's time. The result has the same index, the
    columns of `POSITION`, the station's two corrections, `sensor`, and `site`, which numbers the different positions.
    Where the station had no position then, `site` is -1 and the rest is blank. `is_apart` marks a sensor that is over
    `SAME_PLACE_M` from its station's own position.
    """
    sensors, time_us = Sensors(stations, channels), microseconds(readings["time"])
    epoch = epoch_of(stations, readings["station"], time_us)
    site, _ = sensors.find(epoch, readings["channel"], time_us)
    found = sensors.sites[[*POSITION, "p_correction_s", "s_correction_s", SENSOR]].reindex(site)
    return found.set_axis(readings.index).assign(site=site, is_apart=np.append(sensors.places, -1)[site] != epoch)


def as_stations(sites: pd.DataFrame, stations: pd.DataFrame, channels: pd.DataFrame | None) -> pd.DataFrame:
    """Turn the sites of a run into their stations' epochs, as they are now.

    A site at which no sensor stands any longer keeps its position, which shows that something has been moved.
    """
    if SENSOR not in sites or channels is None:
        return sites
    now, key = Sensors(stations, channels), ["station", "start", *POSITION]
    at = sites[key].merge(now.sites[key].assign(epoch=now.epochs), "left", key)["epoch"].to_numpy()
    found, sites = ~np.isnan(at), sites.copy()
    sites.loc[found, POSITION] = stations[POSITION].to_numpy(float)[at[found].astype(np.int64)]
    return sites.drop_duplicates(key)
