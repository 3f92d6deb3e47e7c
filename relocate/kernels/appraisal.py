"""Fits the readings at hypocentres that another method has found, to see how well they hold them there."""

from math import isnan

import numpy as np

from ...earth.arrays import Floats
from ...earth.tracing import DISTANCE, SENSOR_DEPTH, TIME, Medium, Point, medium_kernel, new_fan
from . import doubts, geiger
from .geiger import NO_PRIOR, Known, Picks

READING_COLUMNS = (geiger.RESIDUAL, TIME, DISTANCE)


@medium_kernel
def appraise(medium: Medium, picks: Picks, places: Floats, fits: Floats, pulls: Floats, readings: Floats) -> None:
    """Fill in each placed event's `Fit` and pull, and its rows of `readings`. `places` has the fields of a `Point`."""
    no_trail, scratch = np.zeros((1, 1)), np.zeros(doubts.PULLS_SHAPE)
    for event in range(len(places)):
        if isnan(places[event, 0] + places[event, 2]):
            continue
        begin, end = picks.offsets[event], picks.offsets[event + 1]
        rows = np.zeros((end - begin, geiger.COLUMNS))
        geiger.fill(rows, picks, begin)
        known = Known(medium, new_fan(medium, picks.phase[begin:end], rows[:, SENSOR_DEPTH]), NO_PRIOR, no_trail)
        fit = geiger.fit_at(known, rows, Point(places[event, 0], places[event, 1], places[event, 2]))
        doubts.add_pull(rows, places[event, 2], scratch, pulls[event])
        for column in range(len(fit)):
            fits[event, column] = fit[column]
        for i in range(len(rows)):
            for column, source in enumerate(READING_COLUMNS):
                readings[begin + i, column] = rows[i, source]
