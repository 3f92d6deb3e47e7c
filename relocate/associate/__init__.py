"""Gives events to readings that have none, by their times and by rough travel times."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ...catalogue.times import TIME, iso
from ...catalogue.view import Catalogue
from ...earth.arrays import Ints
from ...messages import Message
from . import rough_times
from .bulletin import mended
from .clocks import clocks_of, coincidences, lone_events, offsets_by_station
from .grouping import roughly_grouped
from .likelihood import Likelihood
from .options import AssociateOptions
from .picks import PLACE, picks_of
from .verdicts import Doubt, Verdicts, first_arrivals, settled, with_enough_stations

__all__ = ["AssociateOptions", "Association", "associate"]

_MOST_CLOCKS = 12


@dataclass(frozen=True, eq=False)
class Association:
    readings: pd.DataFrame
    """One row for each loose reading, in their order: its `id`, and one of `event` (the name of an existing event, or
    blank), `group` (the number of a new event, or -1) and `reason` (why it is left loose, or blank)."""
    events: pd.DataFrame
    """The new events in order of time: `group` from 0, the `time` of the earliest reading as it was written, and the
    numbers of `stations` and `readings`."""
    summary: dict[str, Any]
    """Counts of readings and events, and the clocks' offsets, in types that suit JSON."""
    warnings: list[Message]


def associate(catalogue: Catalogue, loose: pd.DataFrame, options: AssociateOptions) -> Association:
    """Put loose readings with the catalogue's events where they fit, and group the rest into new events.

    `loose` has the columns of `catalogue.readings`, with a time in every row, and also `source` and `line`. The
    readings of one line of one source stay together. The catalogue need have no model, positions or events.

        association = associate(catalogue, loose, AssociateOptions(min_stations=3))
        association.readings.query("reason != ''")
    """
    loose = loose.reset_index(drop=True).astype({"time": TIME})
    if loose.empty:
        nothing = pd.DataFrame({"id": loose["id"], "event": "", "group": -1, "reason": ""})
        return _association(loose, nothing, None, {}, [])
    chosen, picks = rough_times.model_of(catalogue), picks_of(catalogue, loose)
    whole_earth = rough_times.whole_earth_for(chosen, picks[PLACE].dropna().drop_duplicates().to_numpy())
    model = chosen or whole_earth
    table = rough_times.travel_times(model, catalogue.stations)

    def with_clocks_of(event: Ints) -> tuple[pd.DataFrame, Likelihood]:
        clocks = clocks_of(picks, event, table, options.clock_s, options.aperture_km)
        return clocks, Likelihood(picks, clocks, table, rough_times.is_local(model), options)

    event = lone_events(picks, options.clock_s)
    if options.clock_s and np.mean(event >= 0) < 0.5:
        # Too few earthquakes stand alone to show the clocks, so these are found from a rough grouping.
        in_swarms = coincidences(picks, options.clock_s)
        event = np.where((event < 0) & (in_swarms >= 0), len(picks) + 1 + in_swarms, event)
        event = roughly_grouped(with_clocks_of(event)[1])[picks["bundle"]]
    clocks, likelihood = with_clocks_of(event)
    verdicts = settled(picks, first_arrivals(picks, likelihood), table, options)
    if whole_earth is not None:
        verdicts = mended(picks, clocks, verdicts, whole_earth, options.odds)
    readings = _readings(catalogue, loose, picks, with_enough_stations(picks, verdicts, options), options)

    offsets = offsets_by_station(picks, clocks)
    warnings: list[Message] = [_clock_warning(*row) for row in offsets.head(_MOST_CLOCKS).itertuples()]
    if len(offsets) > _MOST_CLOCKS:
        template = "Other clocks are out too: {stations:list}."
        warnings.append(Message("more-clocks-out", template, stations=offsets.index[_MOST_CLOCKS:]))
    if catalogue.model_names and chosen is None:
        template = "None of the models {models:list} was chosen, so a standard crust was used."
        warnings.append(Message("associate-standard-crust", template, models=catalogue.model_names))
    if unplaced := sorted(picks["station"][picks["x_km"].isna() & (picks["loose"] >= 0)].unique()):
        warnings.append(_unplaced_warning(unplaced))
    return _association(
        loose, readings, model.name if model else None, offsets["median_s"].round(1).to_dict(), warnings
    )


def _readings(
    catalogue: Catalogue, loose: pd.DataFrame, picks: pd.DataFrame, verdicts: Verdicts, options: AssociateOptions
) -> pd.DataFrame:
    picks = picks.assign(**{name: getattr(verdicts, name)[picks["bundle"]] for name in ("event", "doubt", "other")})
    known = picks[(picks["known"] >= 0) & (picks["event"] >= 0)].groupby("event")["known"].first()
    names = pd.Series(catalogue.events["event"].to_numpy()[known], known.index, "str")
    own = picks[picks["loose"] >= 0]
    is_sure = own["doubt"] == Doubt.NONE
    new = own["event"][is_sure & ~own["event"].isin(names.index)]
    readings = pd.DataFrame({"event": own["event"].map(names).astype("str").where(is_sure).fillna(""), "group": -1})
    readings.loc[new.index, "group"] = pd.factorize(new)[0]

    doubtful = own[~is_sure]
    firsts = own[own["event"].isin(doubtful[["event", "other"]].to_numpy().ravel())].drop_duplicates("event")
    labels = {
        event: Message("label-new-event", "the earthquake at {time}", time=time)
        for event, time in zip(firsts["event"], iso(loose["time"][firsts["loose"]]), strict=True)
    }
    labels |= {event: Message("label-known-event", "event {event}", event=name) for event, name in names.items()}
    reasons = [
        _reason(doubt, labels.get(event), labels.get(other), options.min_stations)
        for doubt, event, other in zip(doubtful["doubt"], doubtful["event"], doubtful["other"], strict=True)
    ]
    readings["reason"] = pd.Series(reasons, doubtful.index, "str").reindex(own.index, fill_value="")
    return pd.concat([loose["id"], readings.set_axis(own["loose"].to_numpy()).sort_index()], axis=1)


def _reason(doubt: int, event: Message | None, other: Message | None, least: int) -> Message:
    """Say why a reading is left loose. `event` labels its likeliest earthquake, and `other` that one's rival."""
    if doubt == Doubt.FEW:
        template = "its earthquake was read at fewer than {least} stations"
        return Message("loose-too-few-stations", template, least=least)
    if doubt == Doubt.SECOND:
        template = "its station already has another reading of this phase in {event}"
        return Message("loose-second-reading", template, event=event)
    if doubt == Doubt.MISFIT:
        return Message("loose-misfit", "it was read during {event}, but does not fit its travel times", event=event)
    if getattr(other, "parameters", None) == getattr(event, "parameters", None):
        template = "it fits {event} and another at that time about equally well"
        return Message("loose-simultaneous-rival", template, event=event)
    return Message("loose-rival", "it fits {event} and {other} about equally well", event=event, other=other)


def _clock_warning(station: str, median_s: float, least_s: float, most_s: float, varies: bool) -> Message:
    if varies or abs(median_s) < 1:
        template = "The clock of {station} varies from {least_s:+z.0f} to {most_s:+z.0f} s against the network's."
        return Message("associate-clock-varies", template, station=station, least_s=least_s, most_s=most_s)
    if median_s > 0:
        template = "The clock of {station} is {offset_s:.0f} s ahead of the network's."
        return Message("associate-clock-ahead", template, station=station, offset_s=median_s)
    template = "The clock of {station} is {offset_s:.0f} s behind the network's."
    return Message("associate-clock-behind", template, station=station, offset_s=-median_s)


def _unplaced_warning(stations: list[str]) -> Message:
    if len(stations) == 1:
        template = "1 station has no position, and was grouped by time alone: {stations:list}."
        return Message("associate-station-unplaced", template, stations=stations)
    template = "{count:#station} have no position, and were grouped by time alone: {stations:list}."
    return Message("associate-stations-unplaced", template, count=len(stations), stations=stations)


def _association(
    loose: pd.DataFrame, readings: pd.DataFrame, model: str | None, offsets_s: dict[str, float], warnings: list[Message]
) -> Association:
    new = loose.assign(group=readings["group"])[readings["group"] >= 0].groupby("group", as_index=False)
    events = new.agg(time=("time", "min"), stations=("station", "nunique"), readings=("station", "size"))
    summary = {
        "readings": len(readings),
        "to_existing_events": int((readings["event"] != "").sum()),
        "to_new_events": int(events["readings"].sum()),
        "left_loose": int((readings["reason"] != "").sum()),
        "new_events": len(events),
        "model": model,
        "clock_offsets_s": offsets_s,
    }
    return Association(readings, events, summary, warnings)
