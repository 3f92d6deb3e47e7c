"""The block of phases in an ISF bulletin."""

import re
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from ...catalogue.kinds import READING, STATION
from ...catalogue.observations import epoch_of
from ...catalogue.results import PUBLISHED
from ...catalogue.times import decimals, microseconds
from ...catalogue.vocabulary import letters
from ...messages import Message
from . import losses
from .bulletin import Bulletin
from .clock_steps import count_interval_residuals
from .isf_fields import card, exact, is_rounded, notes_of, number, number_in, text_in, time_of_day
from .station_codes import noted_networks, split_station

HEADING = (
    "Sta     Dist  EvAz Phase        Time      TRes  Azim AzRes   Slow   SRes Def   SNR       Amp   Per Qual "
    "Magnitude    ArrID    Agy   Deploy   Ln Auth  Rep   PCh ACh L   Lat       Lon     Elev    Depth"
)
_NOTES = [
    *("network", "defining", "evaluation_mode", "observed_azimuth_deg", "slowness_s_deg", "snr"),
    *("station_magnitude", "station_magnitude_type", "amplitude", "amplitude_unit", "amplitude_channel"),
    *("location_code", "pick_author", "pick_reporter", "long_period_polarity"),
]
_SITE = ["latitude", "longitude", "elevation_m", "depth_m"]
_GEOCENTRIC = (1 - 1 / 298.257223563) ** 2
# A line that began with one of these words would end the bulletin, begin an event, or be taken for a comment.
_STATION_CODE = r"(?!STOP|(?i:EVENT)$)[A-Za-z0-9][\w.*-]*"
_ROUNDED = Message("isf-rounded-measurements", "written with an amplitude, period or uncertainty rounded to fit")
_OTHER_UNITS = Message("isf-lost-amplitudes", "written without the amplitude, which is not in the unit that ISF has")


class Phases:
    """Writes each event's readings, and counts what they lose."""

    def __init__(self, bulletin: Bulletin) -> None:
        self._bulletin, self._lose = bulletin, bulletin.exported.lose
        columns = ("time", "weight", "uncertainty_s", "amplitude_um", "channel", "onset", "polarity")
        bulletin.takes(READING, *columns, "period_s", "duration_s", notes=_NOTES)
        bulletin.takes(STATION, "latitude", "elevation_m", "depth_m", notes=["network"])
        self._round_times()
        self._set_flags()
        self._place_stations()
        readings = bulletin.readings
        onsets = letters("onset", readings["onset"], "[ieq]", impulsive="i", emergent="e", questionable="q")
        readings = bulletin.fit("reading", readings, "onset", onsets)
        polarities = letters("polarity", readings["polarity"], "[cd]", positive="c", negative="d")
        readings = bulletin.fit("reading", readings, "polarity", polarities)
        channels = readings["channel"].where(
            readings["channel"].str.fullmatch(r"([A-Za-z0-9]{1,2}\.)?[A-Za-z0-9?]{1,3}")
        )
        readings = bulletin.fit("reading", readings, "channel", channels)
        networks = noted_networks(bulletin.request.records("stations", bulletin.run))
        pairs = [
            split_station(row.station, notes_of(row).get("network") or networks.get(row.station))
            for row in readings.itertuples()
        ]
        bulletin.readings = readings.assign(**pd.DataFrame(pairs, readings.index, ["network", "code"], "str"))
        codes = [code for _, code in pairs]
        has_reserved = any(re.search("STOP|EVENT", re.sub(r"[\W_]", "", code).upper()) for code in set(codes))
        self._stations = bulletin.aliases("station", codes, _STATION_CODE, 5, stem=not has_reserved)
        self._lose((readings["fit_phase"] != readings["phase"]).sum(), "reading", losses.RUN_PHASES)
        self._phases = bulletin.aliases("phase", readings["fit_phase"].unique(), "[!-~]([ -~]*[!-~])?", 8) | {"?": ""}

    def _round_times(self) -> None:
        """Round to the millisecond. A time keeps the decimals that it was read to."""
        readings = self._bulletin.readings
        time = readings["time"].dt.round("1ms")
        fate = Message("isf-rounded-times", "rounded to 0.001 s")
        self._lose(((time != readings["time"]) & time.notna()).sum(), "reading", fate)
        fate = Message("isf-written-with-seconds", "written with seconds that they were not read to")
        self._lose(((readings["precision_s"] > 1) & time.notna()).sum(), "reading", fate)
        places = np.minimum(decimals(readings["precision_s"].fillna(0.001)), 3)
        self._bulletin.readings = readings.assign(time=time, places=places)

    def _set_flags(self) -> None:
        """Mark as defining the times that have any weight, but not those on a bad clock."""
        bulletin, readings = self._bulletin, self._bulletin.readings
        is_bad = readings["is_on_bad_clock"]
        is_differenced = is_bad & (readings["fit_weight"] > 0) & (bulletin.run.name != PUBLISHED)
        fate = Message("isf-written-bad-clocks", "on a bad clock written as not defining")
        self._lose((is_bad & ~is_differenced).sum(), "reading", fate)
        template = "on a bad clock written as not defining, though the run used their S-P, which ISF cannot say"
        self._lose(is_differenced.sum(), "reading", Message("isf-lost-used-intervals", template))
        count_interval_residuals(readings, bulletin.exported)
        weight = readings["fit_weight"].mask(is_bad | readings["time"].isna(), 0.0)
        fate = Message("isf-lost-weights", "written as defining or not, without their own weight")
        self._lose(((readings["weight"] != (weight > 0)) & readings["time"].notna() & ~is_bad).sum(), "reading", fate)
        if bulletin.run.name == PUBLISHED:
            # Where the agency called no time of an event defining, a full weight is only the reader's default.
            flags = [notes_of(row).get("defining", "") for row in readings.itertuples()]
            is_default = pd.Series(flags, readings.index, "str").str.startswith("_")
            is_default = (is_default & (readings["weight"] == 1)) | readings["time"].isna()
            weight = weight.mask(is_default.groupby(readings["event"]).transform("all"), 0.0)
        bulletin.readings = readings.assign(fit_weight=weight)

    def _place_stations(self) -> None:
        """Give each reading the position that its station had then, and its distance and azimuth from the origin."""
        bulletin, readings = self._bulletin, self._bulletin.readings
        stations = bulletin.request.records("stations", bulletin.run).reset_index(drop=True)
        origins = bulletin.events.set_index("event").reindex(readings["event"]).set_axis(readings.index)
        times_us = microseconds(readings["time"].fillna(origins["time"]))
        at = epoch_of(stations, readings["station"].reset_index(drop=True), times_us)
        sites = stations[_SITE].reindex(at).set_axis(readings.index)
        bulletin.stations = stations[stations.index.isin(at)]
        fate = Message("isf-lost-unread-stations", "left out, as ISF has positions only beside readings")
        self._lose(len(stations) - len(bulletin.stations), "station", fate)
        rounded = (
            is_rounded(row.latitude, exact(row.latitude, 8, 4)) or is_rounded(row.longitude, exact(row.longitude, 9, 4))
            for row in bulletin.stations.itertuples()
        )
        self._lose(sum(rounded), "station", Message("isf-rounded-positions", "rounded to 0.0001 degrees or better"))
        bulletin.readings = readings.assign(**sites.add_prefix("site_"), **_distances(origins, sites))

    def lines(self, readings: list[Any], identities: Iterator[int]) -> Iterator[str]:
        for reading in readings:
            notes = notes_of(reading)
            yield self._line(reading, notes, next(identities))
            if pd.notna(reading.uncertainty_s):
                offset = exact(reading.uncertainty_s, 6, 3).strip()
                if float(offset):
                    yield from (
                        f" ({word}".ljust(47) + f"{sign + offset:>7})" for word, sign in (("#MIN", "-"), ("#MAX", "+"))
                    )
                self._lose(is_rounded(reading.uncertainty_s, offset), "reading", _ROUNDED)
            if pd.notna(reading.duration_s):
                yield f" (#MEASURE CODA_DURATION={np.format_float_positional(reading.duration_s, min_digits=1)})"

    def _line(self, reading: Any, notes: dict[str, str], identity: int) -> str:
        get, phase = notes.get, self._phases[reading.fit_phase]
        nanometres = self._nanometres(reading, notes)
        amplitude, period = exact(nanometres, 9, 1), exact(reading.period_s, 5, 2)
        self._lose(is_rounded(nanometres, amplitude) or is_rounded(reading.period_s, period), "reading", _ROUNDED)
        # Sootline's methods fit times alone, so only the agency's own solution had defining azimuths and slownesses.
        flags = get("defining", "") if self._bulletin.run.name == PUBLISHED else ""
        defining = "T" if reading.fit_weight > 0 else "_"
        defining += "".join(letter if letter in flags else "_" for letter in "AS")
        mode = {"manual": "m", "automatic": "a"}.get(get("evaluation_mode", ""), "_")
        magnitude = get("station_magnitude", "")
        location, _, channel = reading.channel.rpartition(".")
        network = self._text(reading.network, 8)
        return card(
            (1, self._stations[reading.code]),
            (7, number(reading.distance_deg, 6, 3 if reading.distance_deg < 0.1 else 2)),
            (14, number(reading.event_azimuth_deg, 5, 1)),
            (20, phase),
            (29, time_of_day(reading.time, reading.places) if pd.notna(reading.time) else ""),
            (42, number(reading.residual_s, 5, 2)),
            (48, exact(get("observed_azimuth_deg"), 5, 1)),
            (60, exact(get("slowness_s_deg"), 6, 1)),
            (74, defining),
            (78, exact(get("snr"), 5, 1)),
            (84, amplitude),
            (94, period),
            (100, mode + (reading.polarity or "_") + (reading.onset or "_")),
            (104, self._text(get("station_magnitude_type"), 5)),
            (109, magnitude[:1] if magnitude[:1] in ("<", ">") else ""),
            (110, exact(magnitude.lstrip("<>"), 4, 1)),
            (115, f"{identity:8d}"),
            (127, "FDSN" * bool(network)),
            (133, network),
            (142, location or self._text(get("location_code"), 2)),
            (145, self._text(get("pick_author"), 5)),
            (151, self._text(get("pick_reporter"), 5)),
            (157, channel.rjust(3, "?") if len(channel) == 1 else channel),
            (161, self._text(get("amplitude_channel"), 3)),
            (165, self._text(get("long_period_polarity"), 1)),
            (167, exact(reading.site_latitude, 8, 4)),
            (176, exact(reading.site_longitude, 9, 4)),
            (186, exact(reading.site_elevation_m, 7, 1)),
            (194, exact(reading.site_depth_m, 6, 1)),
        )

    def _nanometres(self, reading: Any, notes: dict[str, str]) -> float:
        """Return a displacement in nm, or a velocity in nm/s if the phase's name says that it is one."""
        wants_velocity = reading.fit_phase.startswith("IV")
        has_velocity = wants_velocity and notes.get("amplitude_unit") == "m/s"
        is_lost = ("amplitude" in notes and not has_velocity) or (wants_velocity and pd.notna(reading.amplitude_um))
        self._lose(is_lost, "reading", _OTHER_UNITS)
        if wants_velocity:
            return 1e9 * number_in(notes.get("amplitude") if has_velocity else None)
        return float(1000 * reading.amplitude_um)

    def _text(self, note: str | None, width: int) -> str:
        if note and not text_in(note, width):
            self._lose(1, "note", Message("isf-lost-long-notes", "left out, being too long for ISF's columns"))
        return text_in(note, width)


def _distances(origins: pd.DataFrame, sites: pd.DataFrame) -> dict[str, pd.Series]:
    """Return distances and azimuths as bulletins give them: on a sphere, between geocentric latitudes."""
    a, b = (np.arctan(_GEOCENTRIC * np.tan(np.radians(rows["latitude"].astype(float)))) for rows in (origins, sites))
    apart = np.radians((sites["longitude"] - origins["longitude"]).astype(float))
    east, north = np.cos(b) * np.sin(apart), np.cos(a) * np.sin(b) - np.sin(a) * np.cos(b) * np.cos(apart)
    along = np.sin(a) * np.sin(b) + np.cos(a) * np.cos(b) * np.cos(apart)
    return {
        "distance_deg": np.degrees(np.arctan2(np.hypot(east, north), along)),
        "event_azimuth_deg": np.degrees(np.arctan2(east, north)).round(1) % 360,
    }
