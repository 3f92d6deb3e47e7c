"""Says what each amplitude of a catalogue is: which wave it was read on, on which component, and in what unit."""

import json
import re
from collections.abc import Collection
from enum import StrEnum
from functools import cache

import numpy as np
import pandas as pd

from ...catalogue.view import Catalogue


class Wave(StrEnum):
    """What an amplitude was read on, as far as its names tell."""

    MAXIMUM = "maximum"  # The largest swing of the record, as a logbook gives it.
    WOOD_ANDERSON = "Wood-Anderson"
    CRUSTAL_S = "largest S"  # The ground's displacement. An amplitude on a plain Sn or Lg may be that of its onset.
    SURFACE = "surface"
    BODY = "body"
    UNNAMED = "unnamed"
    OTHER = "other"
    DURATION = "duration"


_NAMES = {
    Wave.SURFACE: r"I?[AV]MS.*|MS.*|[EI]?(LR?M?|MLR)[ZVNEH]?|LMAX|R",
    Wave.WOOD_ANDERSON: r"I?AML.*|ML[VHC]?|WOOD.?ANDERSON|WA",
    Wave.MAXIMUM: r"S-P|A|AMPL?|AMAX|M[ZVNEH]?|MAX(IMUM)?|MJ(MA)?",
    Wave.CRUSTAL_S: r"(SG?|LG)M(AX)?[ZVNEH]?",
    Wave.BODY: r"I?[AV]MB.*|MB.*|[EI]?\(?([PS]|LG).*",
    Wave.UNNAMED: r"[?X()EI]*",
}
"""In capitals, and the first that fits holds. `MLR` is the largest Rayleigh wave, and no local magnitude."""
_NOTES = [
    *("amplitude", "amplitude_mm", "amplitude_unit", "amplitude_type", "amplitude_measure", "amplitude_channel"),
    *("amplitude_component", "amplitude_north", "amplitude_east", "amplitude_vertical"),
    *("amplitude_weight_code", "duration_weight_code", "station_magnitude_type", "defining"),
]
LONGEST_CRUSTAL_S = 3.0  # A longer swing is not the one that would be largest on a Wood-Anderson.
_MM = {"mm": 1.0, "cm": 10.0, "m": 1000.0}
_COMPONENTS = {"Z": "Z", "V": "Z", "U": "Z", "N": "N", "1": "N", "E": "E", "2": "E", "H": "H"}
_NO_WEIGHT_CODE = 4  # In HYPOINVERSE, this code and those above it give no weight.
_MEASURED = ["event", "station", "phase", "time", "channel", "amplitude_um", "period_s", "duration_s", "notes"]


@cache
def wave_named(name: str) -> Wave:
    """Return the wave that a phase's name, or an amplitude's type, stands for.

    >>> [wave_named(name).value for name in ("MLR", "IAML", "LmH", "S-P", "Smax", "Sn", "IAmb", "?")]
    ['surface', 'Wood-Anderson', 'surface', 'maximum', 'largest S', 'body', 'body', 'unnamed']
    """
    return next((wave for wave, names in _NAMES.items() if re.fullmatch(names, name.strip().upper())), Wave.OTHER)


def measurements(catalogue: Catalogue, maximum_phases: Collection[str] = ()) -> pd.DataFrame:
    """Return a row for each amplitude and each duration, with its `wave` and its `component`.

    Its size is in one of `ground_um`, `trace_mm`, `velocity_um_s` and `duration_s`, or in none if its unit is another.
    Amplitudes are from zero to peak. The component is Z, N or E, or H for both horizontals together, or blank.
    """
    given = catalogue.amplitudes
    if given is None:
        given = catalogue.readings[catalogue.readings["amplitude_um"].notna()]
    rows = given.reindex(columns=_MEASURED).astype({"channel": "str", "notes": "str"}).reset_index(drop=True)
    notes = _notes(rows.pop("notes"))
    has_amplitude = rows["amplitude_um"].notna() | notes[["amplitude", "amplitude_mm"]].notna().any(axis=1)
    durations = rows.assign(
        wave=Wave.DURATION.value,
        component="",
        period_s=np.nan,
        is_rejected=_numbers(notes["duration_weight_code"]) >= _NO_WEIGHT_CODE,
        is_clipped=False,
    )[rows["duration_s"].notna()]
    amplitudes = _amplitudes(rows, notes)[has_amplitude]
    amplitudes["wave"] = amplitudes["wave"].mask(amplitudes["phase"].isin(maximum_phases), Wave.MAXIMUM.value)
    both = pd.concat([amplitudes, durations]).sort_index(kind="stable")
    return both.drop(columns="amplitude_um").reset_index(drop=True)


def _amplitudes(rows: pd.DataFrame, notes: pd.DataFrame) -> pd.DataFrame:
    wave = _waves(rows, notes)
    size, unit = _numbers(notes["amplitude"]), notes["amplitude_unit"]
    trace_mm = (size * unit.map(_MM).astype(float)).fillna(_numbers(notes["amplitude_mm"]))
    # Phase cards hold a trace's amplitude from peak to peak. One that is named for ML is half of that already.
    stated = notes["amplitude_measure"].str.lower().str.replace(" ", "-")
    is_for_ml = (rows["phase"] + " " + notes["amplitude_type"].fillna("")).str.contains("ML", case=False)
    is_double = stated == "peak-to-peak"
    is_double_trace = is_double | (stated.isna() & ~is_for_ml)
    # JMA's records give each component's maximum, and Tsuboi's amplitude is that of the two horizontals together.
    north_um, east_um = (
        _numbers(notes[f"amplitude_{name}"]).mask(notes["amplitude_component"] == name, rows["amplitude_um"])
        for name in ("north", "east")
    )
    horizontal_um = np.hypot(north_um, east_um).where(rows["amplitude_um"].notna())
    return rows.assign(
        wave=wave,
        component=_components(rows, notes).mask(horizontal_um.notna(), "H"),
        ground_um=horizontal_um.fillna(rows["amplitude_um"]) / (1 + is_double),
        trace_mm=trace_mm.where(rows["amplitude_um"].isna()) / (1 + is_double_trace),
        velocity_um_s=size.where(unit == "m/s") * 1e6 / (1 + is_double),
        period_s=rows["period_s"].where(rows["period_s"] > 0),
        duration_s=np.nan,
        is_rejected=_numbers(notes["amplitude_weight_code"]) >= _NO_WEIGHT_CODE,
        is_clipped=notes[["amplitude_north", "amplitude_east"]].eq("clipped").any(axis=1),
    )


def _waves(rows: pd.DataFrame, notes: pd.DataFrame) -> pd.Series:
    """Take an amplitude's own type before the name of the phase on whose line it stands."""
    of_phase, of_type, reported = (
        names.map({name: wave_named(name).value for name in names.dropna().unique()}).astype("str")
        for names in (rows["phase"], notes["amplitude_type"], notes["station_magnitude_type"])
    )
    # A logbook has one amplitude for a station, and puts it beside the P or the S. A bulletin gives each wave its own,
    # and shows itself by their periods or by its flags. JMA's records and phase cards put the maximum on any onset.
    has_period, is_onset = rows["period_s"].notna(), of_phase == Wave.BODY
    of_bulletin = (has_period & is_onset).groupby(rows["event"]).transform("any") | notes["defining"].notna()
    is_beside = rows["phase"].str.fullmatch("[EIei]?[PS]") & ~of_bulletin
    is_beside |= notes["amplitude_component"].notna() | (is_onset & (notes["amplitude_unit"] == "mm"))
    wave = of_phase.mask(is_beside, Wave.MAXIMUM.value)
    # SEISAN's AMP may be of any wave. The short-period `max` of an international bulletin is read for a local scale.
    name = rows["phase"].str.upper()
    wave = wave.mask((name == "AMP") & has_period, Wave.UNNAMED.value)
    is_local = (name == "MAX") & notes["defining"].notna() & (rows["period_s"] <= LONGEST_CRUSTAL_S)
    wave = wave.mask(is_local, Wave.CRUSTAL_S.value)
    # The magnitude that an agency made of an unnamed amplitude tells what it is, except that an ML may be made of any.
    is_told = wave.isin([Wave.UNNAMED, Wave.MAXIMUM]) & reported.isin([Wave.SURFACE, Wave.BODY])
    return of_type.fillna(wave.mask(is_told, reported))


def _components(rows: pd.DataFrame, notes: pd.DataFrame) -> pd.Series:
    of_name = rows["phase"].str.upper().str.extract(r"^(?:LR?M?|MLR|M)([ZVNEH])$", expand=False)
    channel = notes["amplitude_channel"].fillna(rows["channel"]).str.upper()
    of_channel = channel.str.extract(r"([ZUNE12])$", expand=False)
    letter = of_name.fillna(notes["amplitude_component"].str[:1].str.upper()).fillna(of_channel)
    return letter.map(_COMPONENTS).astype("str").fillna("")


def _notes(texts: pd.Series) -> pd.DataFrame:
    """Spread the notes that bear on amplitudes into columns. Notes that have none are not parsed."""
    telling = texts.where(texts.str.contains('"(?:amplitude|duration_weight|station_magnitude_type|defining)'))
    codes, distinct = pd.factorize(telling)
    parsed = pd.DataFrame([json.loads(text) for text in distinct], columns=_NOTES, dtype=object).astype("str")
    return parsed.reindex(codes).set_axis(texts.index)


def _numbers(texts: pd.Series) -> pd.Series:
    return pd.to_numeric(texts, errors="coerce").astype(float)
