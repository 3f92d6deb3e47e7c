"""Site factors: how much each channel's ground amplifies, against a reference station's."""

import numpy as np
import pandas as pd

from ...catalogue.times import NO_TIME, microseconds
from ...catalogue.view import Catalogue
from ...earth.distant import global_time_s
from ...earth.geodesy import offset_km
from ...errors import BadOption, NotFound
from ...messages import listed
from ...progress import track
from ..waveforms.sensors import Sensors, matching, names
from ..waveforms.preprocessing import State, read_signals
from .options import TremorOptions

_DISTANT_WIDTHS = 10
"""An earthquake is distant from so many of the network's radii on."""


def components(channels: pd.DataFrame) -> pd.Series:
    """Z, N or E: the nearest to each channel's direction."""
    is_east = np.abs(np.sin(np.radians(channels["azimuth_deg"].round(6) + 1e-7))) > np.sqrt(0.5)
    return pd.Series(
        np.where(channels["dip_deg"].abs() > 45, "Z", np.where(is_east, "E", "N")), channels.index, dtype="str"
    )


def site_factors(catalogue: Catalogue, sensors: Sensors, options: TremorOptions) -> tuple[pd.DataFrame, list[str]]:
    """A row for each channel, whose `factor` is blank if it is not known; and warnings."""
    table = sensors.table[["station", "channel"]].assign(component=components(sensors.table))
    if options.site_events:
        assert catalogue.other is not None
        return _measured(catalogue.other, sensors, table, options)
    if not options.site_factors:
        return table.assign(factor=1.0), [
            "No site factors were applied, which can mislead badly. Give --sites or --site-events."
        ]
    codes = (
        table["channel"],
        table["channel"].str.rpartition(".")[2],
        table["channel"].str.slice(-1),
        table["component"],
        "",
    )
    found = pd.DataFrame(
        {at: (table["station"] + " " + code).map(options.site_factors) for at, code in enumerate(codes)}, dtype=float
    )
    if found.isna().all(axis=None):
        raise BadOption(f"The site factors are for none of the channels, which are {listed(names(table))}.")
    unknown = sorted({key.rpartition(" ")[0] for key in options.site_factors}.difference(table["station"]))
    return table.assign(factor=found.bfill(axis=1)[0]), [f"Site factors not used: {listed(unknown)}."] * bool(unknown)


def _measured(
    catalogue: Catalogue, sensors: Sensors, table: pd.DataFrame, options: TremorOptions
) -> tuple[pd.DataFrame, list[str]]:
    reference = options.reference or sensors.table["station"][sensors.table["depth_m"].fillna(0).idxmax()]
    if reference not in set(table["station"]):
        raise NotFound.among("three-component station", reference, table["station"].unique())
    rate_hz, logs, warnings = 8 * options.site_band_hz[1], {}, []
    onsets_us = _onsets_us(catalogue, sensors, options)
    for event, onset_us in track(onsets_us.items(), "Measuring site factors", len(onsets_us)):
        signals = read_signals(
            sensors.as_at(onset_us), onset_us, round(options.site_window_s * rate_hz), rate_hz, options.site_band_hz
        )
        is_sound = (signals.states.max(axis=1) < State.CLIPPED) & signals.values.any(axis=1)
        log = np.log(pd.Series(signals.values.std(axis=1)).where(is_sound))
        own = log[table["station"] == reference].groupby(table["component"]).mean()
        logs[event] = log - table["component"].map(own)
    ratios = pd.DataFrame(logs, table.index, dtype=float)
    if len(unused := ratios.columns[ratios.isna().all()]) == len(logs):
        raise NotFound(
            f"None of the --site-events is distant and has {options.site_window_s:g} s of sound record at {reference}."
        )
    if len(unused):
        warnings.append(f"For the site factors, left out {listed(unused)}: clipped or not whole at {reference}.")
    found = {
        "factor": np.exp(ratios.mean(axis=1)),
        "scatter_percent": 100 * ratios.std(axis=1),
        "events": ratios.count(axis=1),
    }
    return table.assign(**found), warnings


def _onsets_us(catalogue: Catalogue, sensors: Sensors, options: TremorOptions) -> dict[str, int]:
    """The first arrival that was read at the network, else that of iasp91, else the event's own time."""
    events = catalogue.events[matching(catalogue.events["event"], options.site_events, "event")]
    records = sensors.recordings.index[sensors.recordings.index["station"].isin(sensors.table["station"])]
    starts_us, ends_us = microseconds(records["start"]), microseconds(records["end"])
    picks = (
        catalogue.readings[catalogue.readings["station"].isin(sensors.table["station"])].groupby("event")["time"].min()
    )
    assert options.source is not None
    network_km = np.hypot(*offset_km(*options.source, sensors.table["latitude"], sensors.table["longitude"])).max()
    distances_km = np.hypot(*offset_km(*options.source, events["latitude"], events["longitude"]))
    found = {}
    for event, time_us, pick_us, distance_km, depth_km in zip(
        events["event"],
        microseconds(events["time"]),
        microseconds(picks.reindex(events["event"])),
        distances_km,
        events["depth_km"].fillna(0),
        strict=True,
    ):
        is_named = event in options.site_events
        is_recorded = ((starts_us - 1_500_000_000 < time_us) & (ends_us > time_us)).any()
        if time_us != NO_TIME and (
            is_named or (is_recorded and np.hypot(distance_km, depth_km) >= _DISTANT_WIDTHS * network_km)
        ):
            travel_s = 0 if pick_us != NO_TIME or np.isnan(distance_km) else global_time_s("p", distance_km, depth_km)
            found[event] = int(pick_us if pick_us != NO_TIME else time_us + 1e6 * travel_s)
    return found
