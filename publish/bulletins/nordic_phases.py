"""Writes the Nordic format's phase lines."""

import json
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from ...catalogue.kinds import READING
from ...catalogue.observations import wave_of
from ...catalogue.results import PUBLISHED
from ...catalogue.times import decimals
from ...catalogue.vocabulary import letters
from ...earth.phases import P
from ...ingest.formats.nordic_phases import DIFFERENCE, IN_NANOMETRES, IN_NANOMETRES_A_SECOND, IS_AMPLITUDE
from ...messages import Message
from .bulletin import Bulletin, fixed

HEADINGS = " STAT SP IPHASW D HRMM SECON CODA AMPLIT PERI AZIMU VELO AIN AR TRES W  DIS CAZ7"
_COLUMNS = ("time", "seconds", "weight", "amplitude_um", "channel", "onset", "polarity", "period_s", "duration_s")
_NOTES = ("amplitude", "amplitude_unit", "back_azimuth_deg", "apparent_velocity_km_s", "evaluation_mode", "difference")
_FIRST_ARRIVAL = r"(?P<onset>[IEie]?)(?P<wave>[PSps])(?P<branch>[GgNnBb*1]?)"
_DIFFERENCE = r"([SsL][GgNnBb]?)-([Pp][GgNnBb]?)"
_LONGEST_WITH_DETAILS = 4
_TRAVEL_PER_INTERVAL = 1 / 0.73
"""A P's travel time for each second of S-P, where Vp/Vs is 1.73."""


def noted(rows: pd.DataFrame, name: str) -> pd.Series:
    """Return one note of each row, which is empty where it has none."""
    texts = rows["notes"].dropna().unique()
    found = {text: str(json.loads(text).get(name, "")) for text in texts if f'"{name}"' in text}
    return rows["notes"].map(found).astype("str").fillna("")


def fit_readings(bulletin: Bulletin) -> None:
    """Give the readings the text of each of their fields, and count the values that do not fit."""
    bulletin.takes(READING, *_COLUMNS, notes=[*_NOTES, "s_onset", "s_channel"])
    _name_phases(bulletin)
    _unweight_unused(bulletin)
    bulletin.code_weights()
    readings = bulletin.readings
    is_short = readings["phase"].str.len() <= _LONGEST_WITH_DETAILS
    readings = bulletin.fit("reading", readings, "channel", _channels(bulletin, readings["channel"]))
    onsets = letters("onset", readings["onset"], "[IE]", impulsive="I", emergent="E")
    readings = bulletin.fit("reading", readings, "onset", onsets)
    motions = letters("polarity", readings["polarity"], "[CD]", positive="C", negative="D")
    readings = bulletin.fit("reading", readings, "polarity", motions.where(is_short))
    # HYP reads the coda as a whole number, and gives no weight to a line on which it has a point.
    coda_s = readings["duration_s"].round().where(lambda seconds: seconds.between(1, 9999))
    fate = Message("nordic-lost-coda-decimals", "written with the duration in whole seconds")
    bulletin.exported.lose(((coda_s - readings["duration_s"]).abs() > 0).sum(), "reading", fate)
    readings = bulletin.fit("reading", readings, "duration_s", _texts(coda_s, lambda seconds: f"{seconds:.0f}"))
    period_s = readings["period_s"].where(lambda seconds: seconds.between(0.0005, 999))
    readings = bulletin.fit("reading", readings, "period_s", _texts(period_s, _period))
    is_automatic = is_short & (noted(readings, "evaluation_mode") == "automatic")
    bulletin.readings = readings.assign(
        places=np.minimum(decimals(readings["precision_s"].fillna(0.001)), 3),
        amplitude=_amplitudes(bulletin, readings),
        bearing=_bearings(bulletin, readings),
        s_onset=noted(readings, "s_onset").str.slice(0, 1),
        s_channel=_channels(bulletin, noted(readings, "s_channel")).fillna(readings["channel"]),
        mode=is_automatic.map({True: "A", False: ""}),
        difference=noted(readings, "difference").where(lambda names: names.str.fullmatch(_DIFFERENCE), "S-P"),
        results=_results(readings) if bulletin.run.name != PUBLISHED else "",
    )


def _unweight_unused(bulletin: Bulletin) -> None:
    """Take the weight from the times that the run rejected or did not use, since HYP goes by column 15 alone."""
    readings = bulletin.readings
    is_amplitude = readings["phase"].str.fullmatch(IS_AMPLITUDE.pattern)
    is_unused = (readings["fit_weight"] == 0) & (readings["weight"] > 0) & ~is_amplitude
    fate = Message("nordic-written-unused", "given weight code 4, as the run rejected them or did not use them")
    bulletin.exported.lose(is_unused.sum(), "reading", fate)
    bulletin.readings = readings.assign(weight=readings["weight"].mask(is_unused, 0.0))


def _texts(numbers: pd.Series, format: Any) -> pd.Series:
    return numbers.dropna().map(format).astype("str").reindex(numbers.index)


def _period(seconds: float) -> str:
    return f"{seconds:.3f}"[1:] if seconds < 0.9995 and round(seconds, 2) != seconds else fixed(seconds, 4, 2)


def _name_phases(bulletin: Bulletin) -> None:
    """Spell the phases as SEISAN knows them. It does not take `iP` for a P, nor an `A` for a displacement."""
    readings = bulletin.readings
    names = pd.Series(readings["phase"].unique(), dtype="str")
    parts = names.str.extract(f"^{_FIRST_ARRIVAL}$").set_axis(names).reindex(readings["phase"]).set_axis(readings.index)
    phase = (parts["wave"].str.upper() + parts["branch"].replace({"*": "b", "1": ""})).fillna(readings["phase"])
    is_bare = (readings["phase"] != "S-P") & readings["time"].isna()
    is_misread = ~phase.str.fullmatch(IN_NANOMETRES.pattern) | (is_bare & ~phase.str.fullmatch(IS_AMPLITUDE.pattern))
    phase = phase.mask(readings["amplitude_um"].notna() & is_misread, "AMP")
    fate = Message("nordic-written-phase-names", "written under SEISAN's name for the phase")
    bulletin.exported.lose((phase != readings["phase"]).sum(), "reading", fate)
    aliases = bulletin.aliases("phase", phase.unique(), r"(?!.{4}\d)[!-~]+", 8)
    bulletin.readings = readings.assign(
        phase=phase.map(aliases).astype("str"), onset=readings["onset"].fillna(parts["onset"].replace("", None))
    )
    fate = Message("nordic-lost-untimed-readings", "left out, having neither a time nor an amplitude")
    bulletin.keep_readings(~is_bare | readings["amplitude_um"].notna(), fate)


def _channels(bulletin: Bulletin, written: pd.Series) -> pd.Series:
    """Return the two letters of each channel: the instrument's and the component's."""
    codes = written.str.extract(r"^(?:\w{0,2}\.)?([A-Za-z0-9]{1,3})$", expand=False)
    short = codes.mask(codes.str.len() == 3, codes.str.slice(0, 1) + codes.str.slice(2))
    fate = Message("nordic-lost-channel-letters", "written with only the first and last letters of the channel")
    bulletin.exported.lose((short.notna() & (short != written)).sum(), "reading", fate)
    return short


def _amplitudes(bulletin: Bulletin, readings: pd.DataFrame) -> pd.Series:
    """Return each amplitude in the unit that its phase implies. One in another unit is lost."""
    phase, written, unit = readings["phase"], noted(readings, "amplitude"), noted(readings, "amplitude_unit")
    is_velocity = phase.str.fullmatch(IN_NANOMETRES_A_SECOND.pattern)
    is_unknown = ~is_velocity & ~phase.str.fullmatch(IN_NANOMETRES.pattern)
    other = pd.to_numeric(written, errors="coerce").astype(float).where(lambda size: size.between(0, 1e12))
    other = (1e9 * other).where(is_velocity & (unit == "m/s"), other.where(is_unknown & (unit == "")))
    fate = Message("nordic-lost-other-amplitudes", "written without the amplitude, as the phase implies another unit")
    bulletin.exported.lose(((written != "") & other.isna()).sum(), "reading", fate)
    return _texts((1000 * readings["amplitude_um"]).fillna(other), _amplitude).fillna("")


def _amplitude(size: float) -> str:
    """Write seven characters with a point among them, without which SEISAN would take the last for a decimal."""
    if size >= 999_999.5 or 0 < size < 0.001:
        digits = (
            f"{size:.{places}E}".replace("E+0", "E").replace("E+", "E").replace("E-0", "E-") for places in (3, 2, 1)
        )
        return next((text for text in digits if len(text) <= 7), "0.0")
    text = fixed(size, 7, 5).strip().rstrip("0")
    return text + "0" * (text.endswith(".") and len(text) < 7)


def _bearings(bulletin: Bulletin, readings: pd.DataFrame) -> pd.Series:
    """Return columns 47-56, which hold the back azimuth and the apparent velocity."""
    fields = []
    for name, most, width in (("back_azimuth_deg", 360, 5), ("apparent_velocity_km_s", 999, 4)):
        written = noted(readings, name)
        numbers = pd.to_numeric(written, errors="coerce").astype(float)
        numbers = numbers.where(numbers.between(0, most))
        fate = Message("nordic-lost-bearings", "written without a back azimuth or a velocity that does not fit")
        bulletin.exported.lose(((written != "") & numbers.isna()).sum(), "reading", fate)
        fields.append(_texts(numbers, lambda value, width=width: fixed(value, width, 1)).fillna(" " * width))
    return fields[0] + " " + fields[1]


def _results(readings: pd.DataFrame) -> list[str]:
    """Return columns 64-79: the residual, the weight that the run used in tenths, the distance and the azimuth."""
    is_onset = readings["phase"].str.fullmatch(IS_AMPLITUDE.pattern).eq(False)
    tenths = (10 * readings["fit_weight"]).round().clip(1).where(readings["fit_weight"] > 0, 0)
    columns = (
        readings["residual_s"].clip(-999, 9999),
        tenths,
        readings["distance_km"],
        readings["azimuth_deg"],
        is_onset,
    )
    return [
        fixed(residual_s, 5, 2)
        + (f"{weight:2.0f}" if has_weight else "  ")
        + fixed(distance_km, 5, 2)
        + ("" if pd.isna(azimuth_deg) else f" {round(azimuth_deg) % 360:3d}")
        for residual_s, weight, distance_km, azimuth_deg, has_weight in zip(*columns, strict=True)
    ]


def phase_lines(event: Any, readings: list[Any], codes: dict[str, str], twins: dict[str, str]) -> Iterator[str]:
    """Yield an event's phase lines. A station's S-P share one P of weight 9, and each has its weight on its S."""
    midnight_us = _microseconds(event.time.floor("D"))
    starts_us: dict[str, int] = {}
    for reading in readings:
        code = (twins if reading.is_twinned else codes)[reading.station]
        if reading.phase != "S-P":
            time_us = None if reading.time is pd.NaT else _microseconds(reading.time) - midnight_us
            yield _line(reading, code, reading.phase, reading.code, time_us)
            continue
        s_name, p_name = reading.difference.split("-")
        if code not in starts_us:
            starts_us[code] = round(_start_us(event, reading, readings) - midnight_us, int(reading.places) - 6)
            of_p = reading._replace(amplitude="", period_s="", results="")
            yield _line(of_p, code, p_name, DIFFERENCE, starts_us[code])
            of_s = {"onset": reading.s_onset, "channel": reading.s_channel}
            reading = reading._replace(polarity="", duration_s="", bearing="", **of_s)
        yield _line(reading, code, s_name, reading.code, starts_us[code] + 1000 * round(1000 * reading.seconds))


def _microseconds(time: pd.Timestamp) -> int:
    return int(time.as_unit("us").asm8.astype("int64"))


def _start_us(event: Any, interval: Any, readings: list[Any]) -> int:
    """Choose the time that an S-P counts from: its station's P, or else about when that would have come."""
    for reading in readings:
        if reading.station == interval.station and wave_of(reading.phase) == P and reading.time >= event.time:
            return _microseconds(reading.time)
    return _microseconds(event.time) + 1000 * round(1000 * interval.seconds * _TRAVEL_PER_INTERVAL)


def _seconds(time_us: int, places: int) -> str:
    """Write seconds with the decimals that they were read to, and with any more that a clock's correction gave."""
    whole, _, fraction = fixed(time_us / 1e6, 6, 3).partition(".")
    return f"{whole}.{fraction[:places]}{fraction[places:].rstrip('0')}".ljust(6)


def _line(reading: Any, code: str, phase: str, weight: int, time_us: int | None) -> str:
    """Write one line. Its time counts from the midnight before the origin, so that the next day has hour 24."""
    if time_us is None:
        time = ""
    elif time_us < 0:  # SEISAN has no hour for the day before, but takes negative seconds.
        time = "0000" + _seconds(time_us, reading.places)
    else:
        minutes, rest_us = divmod(time_us, 60_000_000)
        time = f"{minutes // 60:02d}{minutes % 60:02d}{_seconds(rest_us, reading.places)}"
    if len(phase) > _LONGEST_WITH_DETAILS:
        named = f"{weight}{reading.onset:1}{phase:8}"
    else:
        # HYP matches a distant phase by eight columns, so a needless 0 after a name such as PcP would hide it.
        digit = str(weight) if weight or phase in ("P", "S") else " "
        named = f" {reading.onset:1}{phase:4}{digit}{reading.mode:1}{reading.polarity:1} "
    sizes = f"{reading.duration_s:>4}{reading.amplitude:>7} {reading.period_s:>4}"
    return f" {code:5}{reading.channel:>2}{named}{time:10} {sizes} {reading.bearing:17}{reading.results:17}"
