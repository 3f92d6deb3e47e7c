"""An archived event as the array sees it: when its P and S come, from where, and how coherent their codas are."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ...catalogue.observations import wave_of
from ...catalogue.times import microseconds
from ...catalogue.view import Catalogue
from ...earth.distant import global_time_s
from ...earth.geodesy import LocalMap, offset_km
from ...earth.phases import S_MINUS_P, P, S
from ...errors import BadOption, NotFound
from ...messages import Message

_LONGEST_S = 3600
_FLAT_EARTH_KM = 1000
_DIRECT_KM = 9000  # Beyond about 81 degrees, SKS overtakes S.


@dataclass(frozen=True)
class Source:
    """The earthquake whose codas are followed."""

    event: str
    time_us: int
    latitude: float
    longitude: float
    depth_km: float

    @property
    def span_us(self) -> tuple[int, int]:
        """The longest span that is analysed, unless a start or an end is given."""
        return self.time_us, self.time_us + _LONGEST_S * 1_000_000


def source_of(catalogue: Catalogue) -> Source | None:
    """Return the selected event, or None if the selection names none."""
    if catalogue.events.empty:
        if catalogue.origins is not None:
            raise BadOption(Message("semblance-run-without-event", "{@from_run} goes with {@events}."))
        return None
    if len(catalogue.events) > 1:
        raise BadOption(Message("semblance-several-events", "Semblance takes one event; give {@events} only one."))
    row = catalogue.events if catalogue.origins is None else catalogue.own_origins
    if row.empty or row["time"].isna().any():
        template = "Event {event} has no time there, so give {@start} and {@end} instead."
        raise NotFound(Message("semblance-event-untimed", template, event=catalogue.events["event"].iloc[0]))
    return Source(
        row["event"].iloc[0], int(microseconds(row["time"])[0]), *row[["latitude", "longitude", "depth_km"]].iloc[0]
    )


def as_seen(catalogue: Catalogue, source: Source, centre: LocalMap, stations: pd.DataFrame) -> dict[str, float]:
    """Return the source's distance and back azimuth, and the lapse times of P and S.

    The times are those read at the array, or else computed ones.
    """
    east_km, north_km = offset_km(centre.latitude, centre.longitude, source.latitude, source.longitude)
    distance_km = float(np.hypot(east_km, north_km))
    readings = catalogue.readings[
        catalogue.readings["station"].isin(stations["station"]) & (catalogue.readings["weight"] > 0)
    ]
    waves, timed = readings["phase"].map(wave_of), readings["time"].notna()
    p_s, s_s = (
        pd.Series(microseconds(readings["time"][timed & (waves == wave)]) - source.time_us).median() / 1e6
        for wave in (P, S)
    )
    computed_s = _computed_s(catalogue, distance_km, source.depth_km, -stations["elevation_m"].fillna(0).mean() / 1000)
    p_s = computed_s[0] if np.isnan(p_s) else p_s
    s_s = p_s + readings["seconds"][waves == S_MINUS_P].median() if np.isnan(s_s) else s_s
    return {
        "distance_km": distance_km,
        "back_azimuth_deg": float(np.degrees(np.arctan2(east_km, north_km)) % 360),
        "p_lapse_s": p_s,
        "s_lapse_s": p_s + computed_s[1] - computed_s[0] if np.isnan(s_s) else s_s,
    }


def _computed_s(catalogue: Catalogue, distance_km: float, depth_km: float, array_km: float) -> list[float]:
    """Compute the travel times of P and S: in the run's model as far as that serves, and else in iasp91."""
    if np.isnan(distance_km):
        return [np.nan, np.nan]
    depth_km = 0.0 if np.isnan(depth_km) else depth_km
    is_spherical = catalogue.has_model and catalogue.model_is_spherical
    if is_spherical or (distance_km < _FLAT_EARTH_KM and catalogue.model_names):
        times_s = [float(catalogue.model.travel_time_s(phase, distance_km, depth_km, array_km)) for phase in "PS"]
        if not is_spherical or distance_km < _DIRECT_KM:
            return times_s
    return [global_time_s(phase, distance_km, depth_km) for phase in "ps"]


def summarised(
    windows: pd.DataFrame, seen: dict[str, float], coherent: float, window_s: float, step_s: float
) -> pd.DataFrame:
    """Summarise the P coda and the S coda in one row each, if their onsets are known."""
    rows, middle_s = [], windows["lapse_s"] + window_s / 2
    for phase, from_s, to_s in (("P", seen["p_lapse_s"], seen["s_lapse_s"]), ("S", seen["s_lapse_s"], np.inf)):
        coda = windows[(middle_s >= from_s) & ~(middle_s >= to_s)].dropna(subset="semblance")
        if len(coda):
            strong = coda[coda["semblance"] >= np.maximum(coherent, coda["noise_semblance"])]
            turn = np.exp(1j * np.radians(strong["back_azimuth_deg"].dropna().to_numpy()))
            mean_deg = np.degrees(np.angle(turn.sum())) % 360 if len(turn) else np.nan
            rows.append(
                {
                    "coda": phase,
                    "lapse_s": from_s,
                    "windows": len(coda),
                    "median_semblance": coda["semblance"].median(),
                    "coherent_s": len(strong) * step_s,
                    "coherent_until_s": strong["lapse_s"].max() + window_s,
                    "back_azimuth_deg": mean_deg,
                    "off_epicentre_deg": off_by(mean_deg, seen["back_azimuth_deg"]),
                    "scatter_deg": off_by(strong["back_azimuth_deg"], mean_deg).abs().median(),
                    **{
                        f"velocity{share}_km_s": strong["velocity_km_s"].quantile(share / 100) for share in (10, 50, 90)
                    },
                }
            )
    return pd.DataFrame(rows)


def off_by(azimuth_deg: Any, from_deg: float) -> Any:
    """Return the clockwise angle from one azimuth to another, between -180 and 180 degrees."""
    return (azimuth_deg - from_deg + 180) % 360 - 180
