"""Plane-wave block tomography, after Yamamoto and Ida (1994): the rays of a distant event differ only under the
network, so the differences of its arrival times describe that volume."""

from typing import Any

import numpy as np
import pandas as pd

from ...catalogue.results import Result
from ...catalogue.view import Catalogue
from ...earth.arrays import Floats
from ...messages import Message
from . import resolution_tests
from .blocks import Blocks, Layout, cross
from .inversion import MOST_DENSE, System, trade_off
from .options import TomographyOptions
from .plane_waves import Waves, fit_waves

__all__ = ["TomographyOptions", "analyse"]
_ANOMALY = "slowness_anomaly_s_km"


def analyse(catalogue: Catalogue, options: TomographyOptions) -> Result:
    """Fit a plane wave to each event, invert what is left for the blocks' slowness, and test the model."""
    options = options.settled()
    waves = fit_waves(catalogue, options)
    blocks = cross(waves, Layout.of(waves, options), options)
    damping_percent, tables = options.damping_percent, {}
    system = System.of(waves, blocks, options.smoothing, damped=not options.paper or bool(damping_percent))
    rays = waves.rays
    data = (rays["residual_s"] / rays["uncertainty_s"]).to_numpy()
    if not options.paper and not (damping_percent and options.quick):
        tables["trade_off"], chosen_percent = trade_off(system, waves, data)
        damping_percent = damping_percent or chosen_percent
        if tables["trade_off"]["foretold_percent"].max() < 10:
            template = "No model foretells the events that were held back, so this one is mostly noise."
            waves.warnings.append(Message("tomography-no-prediction", template))
    strength = (100 / damping_percent) ** 2 if damping_percent else 0.0
    shares = system.solve(data, np.array(strength))[:, 0]
    left = data - system.predict(shares)
    if not strength:
        waves.warnings.extend(_rank_warning(system))

    table = _block_table(waves, blocks, system.anomalies_s_km(shares), options)
    if (largest := (table[_ANOMALY] * table["background_km_s"]).abs().max()) > 0.5:
        template = (
            "Slowness changes by up to {change:.0%}, which is noise and no picture. "
            "Damp it more with a smaller {@damping_percent}, or raise {@block_km}."
        )
        waves.warnings.append(Message("tomography-underdamped", template, change=largest))
    if (table["background_km_s"] <= options.melt_km_s).any() and options.rock_km_s is None:
        template = "Layers that are no faster than {@melt_km_s} get no melt fraction."
        waves.warnings.append(Message("tomography-layers-slower-than-melt", template))
    rays = rays.assign(
        station=waves.sites["station"].array.take(rays["site"].to_numpy()), left_s=left * rays["uncertainty_s"]
    )
    before_s, after_s = (_rms_s(rays[name], rays["wave"]) for name in ("residual_s", "left_s"))
    summary: dict[str, Any] = {
        "events": rays["event"].nunique(),
        "rays": len(rays),
        "blocks": int(blocks.table["sampled"].sum()),
        "block_km": blocks.layout.block_km,
        "rotation_deg": blocks.layout.rotation_deg,
        "layers_km": list(blocks.layout.layers_km),
        "centre": [waves.map.latitude, waves.map.longitude],
        "background": waves.background.name,
        "damping_percent": damping_percent,
        "rms_before_s": round(before_s, 4),
        "rms_after_s": round(after_s, 4),
        "variance_reduction_percent": round(100 * (1 - (after_s / before_s) ** 2), 1) if before_s else 0.0,
    }
    if not options.quick:
        table = table.assign(**_test_columns(waves, system, table[_ANOMALY], options, data, left, strength))
    stations = waves.sites.assign(readings=np.bincount(rays["site"], minlength=len(waves.sites)))
    rays = rays[
        [
            "event",
            "station",
            "phase",
            "site",
            "residual_s",
            "left_s",
            "uncertainty_s",
            "slowness_s_km",
            "back_azimuth_deg",
            "incidence_deg",
        ]
    ]
    tables |= {"rays": rays, "selection": waves.selection, "stations": stations, "background": waves.background.layers}
    return Result({"blocks": table, "layers": _by_layer(table), **tables}, summary, waves.warnings)


def _rms_s(seconds: pd.Series, wave: pd.Series) -> float:
    """Return the unweighted RMS of the residuals about each wave's mean."""
    return float(np.sqrt(((seconds - seconds.groupby(wave).transform("mean")) ** 2).mean()))


def _rank_warning(system: System) -> list[Message]:
    count, layers = system.matrix.shape[1], system.blocks.table["layer"].nunique()
    if (
        count > MOST_DENSE
        or (rank := np.linalg.matrix_rank(system.normal, hermitian=True, rtol=1e-7)) >= count - layers
    ):
        return []
    template = (
        "The rays tell only {rank} independent things of {count} blocks, so some anomalies are arbitrary. "
        "Add events from other directions, raise {@block_km}, or give {@damping_percent}."
    )
    return [Message("tomography-rank-deficient", template, rank=rank, count=count)]


def _block_table(waves: Waves, blocks: Blocks, anomaly_s_km: Floats, options: TomographyOptions) -> pd.DataFrame:
    """Tabulate each block's position, anomaly, ray coverage and melt fraction."""
    table, bounds_km = blocks.table, np.array(blocks.layout.layers_km)
    east_km, north_km = blocks.layout.to_km(table[["column", "row"]].to_numpy() + 0.5).T
    latitude, longitude = waves.map.to_degrees(east_km, north_km)
    speed_km_s, melt_km_s = table["background_km_s"], options.melt_km_s
    rock_km_s = pd.Series(options.rock_km_s or speed_km_s, table.index)
    slow_s_km, rock_km_s = np.where(anomaly_s_km > 0, anomaly_s_km, np.nan), rock_km_s.where(rock_km_s > melt_km_s)
    return pd.DataFrame(
        {
            "latitude": latitude,
            "longitude": longitude,
            "layer": table["layer"] + 1,
            "top_km": bounds_km[table["layer"]],
            "bottom_km": bounds_km[table["layer"] + 1],
            _ANOMALY: anomaly_s_km,
            "velocity_anomaly_percent": 100 * (1 / (1 + anomaly_s_km * speed_km_s) - 1),
            **table[["rays", "length_km", "background_km_s", "row", "column"]],
            "east_km": east_km,
            "north_km": north_km,
            "melt_by_slowness_percent": 100 * slow_s_km / (1 / melt_km_s - 1 / rock_km_s),
            "melt_by_speed_percent": 100 * (rock_km_s - 1 / (1 / rock_km_s + slow_s_km)) / (rock_km_s - melt_km_s),
        }
    )


def _test_columns(
    waves: Waves,
    system: System,
    anomaly: pd.Series,
    options: TomographyOptions,
    data: Floats,
    left: Floats,
    strength: float,
) -> dict[str, Any]:
    # What the blocks leave unexplained is noise to them, whatever the picks' stated errors.
    """Return the blocks' columns of resolution, standard error and test results."""
    noise = max(float(np.sqrt((left**2).sum() / max(len(left) - waves.basis.shape[1], 1))), 1.0)
    size_s_km = options.test_s_km or float(f"{anomaly.abs().quantile(0.95):.1g}") or 0.02
    others = resolution_tests.other_layouts(waves, system.blocks, options, data, strength)
    return {
        **resolution_tests.resolution(system, strength, noise),
        **resolution_tests.known_anomalies(system, strength, size_s_km, noise * options.test_noise, anomaly.idxmax()),
        "other_layouts_s_km": others.mean(axis=1).where(anomaly.notna()),
        "layout_spread_s_km": others.assign(own=anomaly).std(axis=1).where(anomaly.notna()),
    }


def _by_layer(table: pd.DataFrame) -> pd.DataFrame:
    rows = []
    for (layer, top_km, bottom_km), own in table.dropna(subset=_ANOMALY).groupby(["layer", "top_km", "bottom_km"]):
        row = {"layer": layer, "top_km": top_km, "bottom_km": bottom_km, "blocks": len(own)}
        row["rms_percent"] = np.sqrt((own["velocity_anomaly_percent"] ** 2).mean())
        if "resolution" in own:
            with np.errstate(all="ignore"):
                correlation = own.select_dtypes(float).corr(min_periods=3)
            row["resolution"] = own["resolution"].median()
            row["checkerboard_r"] = correlation["checkerboard_s_km"]["checkerboard_given_s_km"]
            row["other_layouts_r"] = correlation[_ANOMALY]["other_layouts_s_km"]
        rows.append(row)
    return pd.DataFrame(rows)
