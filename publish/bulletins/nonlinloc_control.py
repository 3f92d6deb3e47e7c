"""The control file with which NonLinLoc's Vel2Grid, Grid2Time and NLLoc locate the events of an export."""

import re
from math import ceil, copysign, floor

import numpy as np
import pandas as pd

from ...catalogue.kinds import LAYER, STATION
from ...catalogue.observations import wave_of
from ...earth.fluids import Fluids
from ...earth.geodesy import LocalMap, wrap_longitude
from ...earth.phases import PHASES, P, S
from ...messages import Message
from .bulletin import Bulletin

_DENSITY = 2.7  # The line needs one, which travel times do not use.
_FLUID_VS_KM_S = 1e-13  # Grid2Time refuses a speed of 0.
_STEPS_KM = (0.05, 0.1, 0.2, 0.25, 0.5, 1.0, 2.0, 5.0, 10.0, 20.0, 50.0)
_MOST_NODES = 1000  # Along the distance.
_LEAST_REACH_KM = 20.0
_S_P_KM_S = 8.0  # Omori's coefficient, which only sizes the search.


def control_lines(bulletin: Bulletin, codes: dict[str, str], phases: dict[str, str]) -> list[str]:
    """Return the control file, or nothing if there is neither a station nor a model."""
    bulletin.takes(STATION, "latitude", "elevation_m", "depth_m", "p_correction_s", "s_correction_s")
    bulletin.takes(LAYER, "vp_km_s", "vs_km_s", "density_g_cm3")
    stations, layers = bulletin.stations.fillna({"depth_m": 0}), bulletin.layers.sort_values("top_km")
    if stations.empty and layers.empty:
        return []
    path = bulletin.request.path
    stem, vp_vs = re.sub(r"[^\w.-]", "_", path.stem, flags=re.ASCII), _one_vp_vs(layers)
    lines = ["# Run Vel2Grid, Grid2Time and NLLoc on this file, in its folder."]
    if vp_vs is None:
        lines.append("# Run Grid2Time twice, the second time with S for the P at the end of GTFILES.")
        template = "written with their own Vs, so run Grid2Time twice: with P and with S at the end of GTFILES"
        bulletin.exported.lose(len(layers), "layer", Message("nonlinloc-two-waves", template))
    lines += ["CONTROL 1 54321", *(_grids(bulletin, stations, layers) if len(stations) else [])]
    lines += [f"VGOUT {stem}.model", "VGTYPE P", *["VGTYPE S"] * (vp_vs is None)]
    for layer in layers.fillna({"density_g_cm3": _DENSITY}).itertuples():
        vs_km_s = layer.vs_km_s or _FLUID_VS_KM_S
        lines.append(f"LAYER {layer.top_km!r} {layer.vp_km_s!r} 0 {vs_km_s!r} 0 {layer.density_g_cm3!r} 0")
    lines += [f"GTFILES {stem}.model {stem}.time P", "GTMODE GRID2D ANGLES_NO", "GT_PLFD 1.0e-3 0"]
    for at in stations.itertuples():
        heights = f"{at.depth_m / 1000:.9g} {at.elevation_m / 1000:.9g}"
        lines.append(f"GTSRCE {codes[at.station]} LATLON {at.latitude!r} {at.longitude!r} {heights}")
    observations = re.sub(r"[^!-~]|[\[\]\\#]", "*", path.name)  # The name cannot hold a blank, but it may be a pattern.
    lines += [
        "LOCSIG NonLinLoc",
        f"LOCFILES {observations} NLLOC_OBS {stem}.time {stem}.loc",
        "LOCHYPOUT SAVE_NLLOC_ALL NLL_FORMAT_VER_2",
        "LOCSEARCH OCT 16 16 8 0.001 30000 1000 0 0",
        "# Only EDT uses an S-P, which is a P and an S on an instrument named *. The last value keeps repeated picks.",
        f"LOCMETH EDT 1.0e6 3 -1 -1 {vp_vs or -1} -1 -1.0 -2",
        "LOCGAU 0.1 0.0",
        "LOCQUAL2ERR 0.05 0.1 0.2 0.5 99999.9",
    ]
    for wave in (P, S):
        names = dict.fromkeys([PHASES[wave], *(written for name, written in phases.items() if wave_of(name) == wave)])
        lines.append(f"LOCPHASEID {PHASES[wave]} {' '.join(names)}")
    for at in stations.itertuples():
        delays = {"P": at.p_correction_s, "S": at.s_correction_s}
        lines += [f"LOCDELAY {codes[at.station]} {wave} 1 {s!r}" for wave, s in delays.items() if pd.notna(s)]
    return lines


def _one_vp_vs(layers: pd.DataFrame) -> float | None:
    """Return Vp/Vs if all layers have the same, for NLLoc then scales the times of P and needs no grids for S."""
    if layers.empty or (layers["vs_km_s"] == 0).any():
        return None
    ratios = layers["vp_km_s"] / layers["vs_km_s"]
    return round(float(ratios.mean()), 5) if ratios.max() - ratios.min() < 1e-4 else None


def _grids(bulletin: Bulletin, stations: pd.DataFrame, layers: pd.DataFrame) -> list[str]:
    """Return the projection, the grid of travel times and that of the search, round the stations and the events."""
    read = stations[stations["station"].isin(bulletin.readings["station"])]
    read = read if len(read) else stations
    plane = LocalMap.around(read["latitude"], read["longitude"])
    placed = bulletin.events.dropna(subset=["latitude", "longitude"])
    stations_km, events_km = (
        float(np.max(np.hypot(*plane.to_km(rows["latitude"], rows["longitude"])), initial=0)) for rows in (read, placed)
    )
    longest_s = np.nan_to_num(bulletin.readings["seconds"].max())
    reach_km = max(1.5 * stations_km, 1.2 * events_km, stations_km + _S_P_KM_S * longest_s, _LEAST_REACH_KM)
    deepest_km = min(max(reach_km, 1.5 * np.nan_to_num(placed["depth_km"].max())), 800)
    range_km = 2**0.5 * reach_km + stations_km
    step_km = next((step for step in _STEPS_KM if range_km / step <= _MOST_NODES), _STEPS_KM[-1])

    sensor_km = (stations["depth_m"] - stations["elevation_m"]) / 1000
    ground_km = max(
        -read["elevation_m"].max() / 1000, Fluids.of_layers(layers["top_km"], layers["vs_km_s"]).sea_floor_km
    )
    highest, top = floor(min(sensor_km.min(), ground_km) / step_km) - 1, ceil(ground_km / step_km)
    bottom, half = ceil((max(sensor_km.max(), ground_km, 0) + deepest_km) / step_km), ceil(reach_km / step_km)
    steps = f"{step_km:g} {step_km:g} {step_km:g}"
    # Lambert's cone needs its two parallels on one side of the equator, and short of the pole.
    parallel = copysign(min(max(abs(plane.latitude), 0.6), 89.0), plane.latitude)
    centre = f"{plane.latitude:.4f} {float(wrap_longitude(plane.longitude)):.4f}"
    corner = f"{-half * step_km:g} {-half * step_km:g} {top * step_km:g}"
    return [
        f"TRANS LAMBERT WGS-84 {centre} {parallel - 0.5:.4f} {parallel + 0.5:.4f} 0.0",
        f"VGGRID 2 {ceil(range_km / step_km) + 6} {bottom - highest + 3} 0 0 {highest * step_km:g} {steps} SLOW_LEN",
        f"LOCGRID {2 * half + 1} {2 * half + 1} {bottom - top + 1} {corner} {steps} PROB_DENSITY SAVE",
    ]
