"""The keywords that several of the archive's methods share. Each is annotated with its meaning, for `help`."""

import os
from collections.abc import Sequence
from typing import Annotated, TypedDict

from ..catalogue.changes import Revision
from ..catalogue.results import Run
from ..catalogue.times import When

PathLike = str | os.PathLike[str]
RunLike = Run | PathLike
"""A run, its name, `published`, or the path of a file of events."""
Names = str | Sequence[str]
"""One name, or several."""
Number = float | str | None
"""A value for a column. As text it keeps its last zeros, which give its precision, and an empty text clears it."""


class Selecting(TypedDict, total=False):
    """The keywords that choose what a run works on, and where."""

    catalogue: Annotated[str | None, "The catalogue, if the archive has several."]
    model: Annotated[str | None, "A stored velocity model, or `ak135`, `iasp91` or `jb`, or both, as `CRUST+ak135`."]
    start: Annotated[When | None, "Take the events from this date or time on. A time needs its zone."]
    end: Annotated[When | None, "Take the events before this date or time."]
    events: Annotated[Names | None, "Take only the events of these names."]
    swarm: Annotated[str | None, "Take one of the swarms that `swarms` lists, instead of a start and an end."]
    types: Annotated[Names | None, "Take only events of these types, or `all`. By default, all but `not existing`."]
    as_of: Annotated[Revision, "The revision or tag to work at, instead of the newest."]
    scheduler: Annotated[str | None, "The address of a Dask scheduler, whose workers share the work."]


class SelectingReadings(Selecting, total=False):
    """The same, for the work that fits readings, with the keywords that leave some out."""

    without: Annotated[Names | None, "Leave out the readings of these stations."]
    phases: Annotated[Names | None, "Take only these phases, or leave out those after a minus. `P` takes Pn too."]


class ReadingColumns(TypedDict, total=False):
    """The common columns of a reading."""

    seconds: Annotated[Number, "An S-P time, in s."]
    time: Annotated[When | None, "An arrival's time, with its zone."]
    weight: Annotated[Number, "From 0, for a reading that is not to be used, to 1."]
    uncertainty_s: Annotated[Number, "The reading's standard error, in s."]
    amplitude_um: Annotated[Number, "The ground's amplitude, in µm."]
    period_s: Annotated[Number, "The period of that amplitude, in s."]
    duration_s: Annotated[Number, "The length of the signal, in s."]
    channel: Annotated[str | None, "The channel that was read."]
    onset: Annotated[str | None, "The onset, such as i or e."]
    polarity: Annotated[str | None, "The first motion, such as U or D."]


class _Position(TypedDict, total=False):
    latitude: Annotated[Number, "In degrees north, on WGS84."]
    longitude: Annotated[Number, "In degrees east, on WGS84."]


class EventColumns(_Position, total=False):
    """The common columns of an event."""

    name: Annotated[str | None, "A new name for the event."]
    time: Annotated[When | None, "The origin time, with its zone."]
    depth_km: Annotated[Number, "In km below sea level."]
    magnitude: Annotated[Number, "The magnitude."]
    magnitude_type: Annotated[str | None, "Its type, such as ML."]
    agency: Annotated[str | None, "Whose origin it is."]
    origin_type: Annotated[str | None, "The kind of origin, such as `macroseismic`."]
    magnitude_agency: Annotated[str | None, "Whose magnitude it is."]
    type: Annotated[str | None, "The type of event, such as `quarry blast`."]


class SensorColumns(_Position, total=False):
    """The columns in which one epoch of a station may differ from the one before."""

    elevation_m: Annotated[Number, "The height of the ground, in m above sea level."]
    depth_m: Annotated[Number, "The depth of the sensor, in m below the ground."]
    p_correction_s: Annotated[Number, "The station's correction for P, in s."]
    s_correction_s: Annotated[Number, "The station's correction for S, in s."]


class StationColumns(SensorColumns, total=False):
    """The common columns of a station's epoch."""

    start: Annotated[When | None, "When the epoch began."]
    end: Annotated[When | None, "When it ended."]
