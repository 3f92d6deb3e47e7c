"""Site factors: how much each channel's ground amplifies, against a reference station's."""

import numpy as np
import pandas as pd

from ...catalogue.times import NO_TIME, microseconds
from ...catalogue.view import Catalogue
from ...earth.distant import global_time_s
from ...earth.geodesy import offset_km
from ...errors import BadOption, NotFound
from ...messages import Message
from ...progress import track
from ..waveforms.preprocessing import State, read_signals
from ..waveforms.sensors import Sensors, matching, names
from .options import TremorOptions

_DISTANT_WIDTHS = 10
"""An earthquake is distant if it is at least so many of the network's radii away."""


def components(channels: pd.DataFrame) -> pd.Series:
    """Return Z, N or E for each channel, whichever is nearest to its direction."""
    is_east = np.abs(np.sin(np.radians(channels["azimuth_deg"].round(6) + 1e-7))) > np.sqrt(0.5)
    return pd.Series(
        np.where(channels["dip_deg"].abs() > 45, "Z", np.where(is_east, "E", "N")), channels.index, dtype="str"
    )


def site_factors(catalogue: Catalogue, sensors: Sensors, options: TremorOptions) -> tuple[pd.DataFrame, list[Message]]:
    """Return a row for each channel, whose `factor` is blank if it is not known, and warnings."""
    table = sensors.table[["station", "channel"]].assign(component=components(sensors.table))
    if options.site_events:
        assert catalogue.other is not None
        return _measured(catalogue.other, sensors, table, options)
    if not options.site_factors:
        template = "No site factors were applied, which can mislead badly. Give {@sites} or {@site_events}."
        return table.assign(factor=1.0), [Message("site-factors-none", template)]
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
        template = "The site factors are for none of the channels, which are {channels:list}."
        raise BadOption(Message("site-factors-match-no-channel", template, channels=names(table)))
    unknown = sorted({key.rpartition(" ")[0] for key in options.site_factors}.difference(table["station"]))
    warning = Message("site-factors-unused", "Site factors not used: {stations:list}.", stations=unknown)
    return table.assign(factor=found.bfill(axis=1)[0]), [warning] if unknown else []


def _measured(
    catalogue: Catalogue, sensors: Sensors, table: pd.DataFrame, options: TremorOptions
) -> tuple[pd.DataFrame, list[Message]]:
    """Measure the factors from distant earthquakes, as each channel's RMS over that of the reference station."""
    reference = options.reference or sensors.table["station"][sensors.table["depth_m"].fillna(0).idxmax()]
    if reference not in set(table["station"]):
        raise NotFound.among("three-component station", reference, table["station"].unique())
    rate_hz, logs, warnings = 8 * options.site_band_hz[1], {}, list[Message]()
    onsets_us = _onsets_us(catalogue, sensors, options)
    for event, onset_us in track(onsets_us.items(), "Measuring site factors", len(onsets_us)):
        signals = read_signals(
            sensors.as_at(onset_us), onset_us, round(options.site_window_s * rate_hz), rate_hz, options.site_band_hz
        )
        is_good = (signals.states.max(axis=1) < State.CLIPPED) & signals.values.any(axis=1)
        log = np.log(pd.Series(signals.values.std(axis=1)).where(is_good))
        own = log[table["station"] == reference].groupby(table["component"]).mean()
        logs[event] = log - table["component"].map(own)
    ratios = pd.DataFrame(logs, table.index, dtype=float)
    if len(unused := ratios.columns[ratios.isna().all()]) == len(logs):
        template = "None of the {@site_events} is distant and has {window_s:g} s of good data at {reference}."
        raise NotFound(
            Message("site-events-none-usable", template, window_s=options.site_window_s, reference=reference)
        )
    if len(unused):
        template = "For the site factors, left out {events:list}: clipped or not whole at {reference}."
        warnings.append(Message("site-events-left-out", template, events=unused, reference=reference))
    found = {
        "factor": np.exp(ratios.mean(axis=1)),
        "scatter_percent": 100 * ratios.std(axis=1),
        "events": ratios.count(axis=1),
    }
    return table.assign(**found), warnings


def _onsets_us(catalogue: Catalogue, sensors: Sensors, options: TremorOptions) -> dict[str, int]:
    """Return each event's onset: the first arrival read at the network, else that of iasp91, else its own time."""
    events = catalogue.events[matching(catalogue.events["event"], options.site_events, "event")]
    waveforms = sensors.recordings.index[sensors.recordings.index["station"].isin(sensors.table["station"])]
    starts_us, ends_us = microseconds(waveforms["start"]), microseconds(waveforms["end"])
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
