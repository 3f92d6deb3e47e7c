"""Moment tensors of harmonic tremor from its amplitudes alone (Tameguri, Maryanto and Iguchi, 2005)."""

import numpy as np
import pandas as pd

from ...catalogue.results import Result
from ...catalogue.view import Catalogue
from ...earth.tensors import CONVENTION
from ...messages import Message
from ...parallel import in_pieces
from ..statuses import ModeStatus
from ..waveforms.figure_data import Outlines
from . import tensor_tables
from .amplitudes import measured
from .harmonics import Follower, Piece
from .inversion import Inverter
from .network import FEWEST_AMPLITUDES, Network, network_of
from .options import TremorOptions

__all__ = ["TremorOptions", "analyse"]

_LEAST_SIGNAL_TO_NOISE = 1.5


def analyse(catalogue: Catalogue, options: TremorOptions) -> Result:
    """Follow the tremor's modes, and fit a moment tensor and a depth to each mode in each window."""
    network, step_s = network_of(catalogue, options), options.step_s or options.window_s
    follower = Follower(network.sensors, options, step_s, network.delays_s, 3)
    inverter, components = Inverter(network, options), network.components
    span_us = int(follower.starts_us[0]), int(follower.starts_us[-1] + 1e6 * options.window_s)
    outlines = {
        mode: Outlines(*span_us, follower.tracker.rate_hz, len(components)) for mode in range(1, options.modes + 1)
    }
    parts = [_solved(piece, network, follower, inverter, outlines, options) for piece in follower]
    found = {name: pd.concat([part[name] for part in parts], ignore_index=True) for name in parts[0]}

    labels = (components["station"] + " " + components["component"]).tolist()
    traces = pd.concat(
        [outline.table(labels).assign(mode=mode) for mode, outline in outlines.items()], ignore_index=True
    )
    pictured, warnings = follower.findings()
    medians = tensor_tables.medians(found["tensors"])
    solved, resolved = int(medians["windows"].sum()), int(medians["resolved"].sum())
    if not solved:
        template = (
            "No window has a mode that is clear on enough components. See the spectrogram, or lower {@prominence_db}."
        )
        warnings.append(Message("tremor-no-clear-mode", template))
    elif resolved < solved / 2 and not options.quick:
        template = "Only {resolved} of the {solved} fits resolve the source; the column `resolved` says why."
        warnings.append(Message("tremor-mostly-unresolved", template, resolved=resolved, solved=solved))
    summary = {
        "stations": len(network.stations),
        "components": len(components),
        "step_s": step_s,
        "solved": solved,
        "resolved": resolved,
        "shares": CONVENTION,
    }
    others = {"medians": medians, "sites": network.sites, "stations": network.stations, "traces": traces}
    return Result(found | others | pictured, summary, network.warnings + warnings)


def _solved(
    piece: Piece,
    network: Network,
    follower: Follower,
    inverter: Inverter,
    outlines: dict[int, Outlines],
    options: TremorOptions,
) -> dict[str, pd.DataFrame]:
    """Measure and invert the amplitudes of one piece, and return its rows of the run's tables."""
    modes, components = piece.modes.assign(half_band_hz=np.nan), network.components
    rms_m_s = np.full((len(modes), len(components)), np.nan)
    for mode in modes["mode"][modes["status"] == ModeStatus.OK].unique():
        amplitudes, rows = (
            measured(piece, network, follower, mode, options.half_band_hz),
            (modes["mode"] == mode).to_numpy(),
        )
        rms_m_s[rows] = np.where(
            amplitudes.rms_m_s > _LEAST_SIGNAL_TO_NOISE * amplitudes.noise_m_s, amplitudes.rms_m_s, np.nan
        )
        modes.loc[rows, "half_band_hz"] = amplitudes.half_band_hz
        shown = np.arange(piece.starts[piece.own][0], piece.starts[piece.own][-1] + follower.tracker.width)
        times_us = piece.signals.start_us + np.round(shown * 1e6 / piece.signals.rate_hz).astype(np.int64)
        outlines[mode].add(times_us, amplitudes.filtered_m_s[:, shown])
    modes["amplitudes"] = np.isfinite(rms_m_s).sum(axis=1)
    has_too_few = (modes["status"] == ModeStatus.OK) & (modes["amplitudes"] < FEWEST_AMPLITUDES)
    modes.loc[has_too_few, "status"] = ModeStatus.TOO_FEW_AMPLITUDES.value

    rows, frequency_hz = np.flatnonzero(modes["status"] == ModeStatus.OK), modes["frequency_hz"].to_numpy()
    fits = list(
        in_pieces(
            lambda at, _: inverter.fits(rms_m_s[rows[at]], frequency_hz[rows[at]]), len(rows), "Fitting tensors", 1
        )
    )
    found, keys = tensor_tables.solutions(rows.tolist(), fits, network), modes.loc[rows, ["time", "mode"]]
    depths = keys.merge(
        pd.DataFrame({"depth_km": (network.greens.source_depths_km + network.surface_km).round(6)}), "cross"
    )
    fitted = keys.merge(components[["station", "component"]], "cross")
    trials = found[["row", "trial", "admitted", "depth_km", *tensor_tables.SHARES, "moment_rate_nm_s", "misfit"]]
    return {
        "tensors": tensor_tables.tensors(modes, found, network, not options.quick),
        "amplitudes": fitted.assign(
            observed_m_s=rms_m_s[rows].ravel(), computed_m_s=np.ravel([fit.computed_m_s for fit, *_ in fits])
        ),
        "depths": depths.assign(misfit=np.ravel([fit.misfits for fit, *_ in fits])),
        "trials": keys.join(trials.set_index("row"), how="inner"),
    }
