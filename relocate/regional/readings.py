"""Turns observations into the rows on which the regional kernels work."""

import numpy as np

from ...catalogue.observations import Observations
from ...earth import tracing
from ...earth.arrays import Floats
from ...earth.phases import UNNAMED
from ..kernels import regional_rows as at
from ..kernels.hypocentres import Settings
from .echoes import repeats_of

GIVEN = slice(at.SECONDS, at.ROUNDING_S + 1)
_ONE_ONSET_S = 1.5  # Two reports that differ by less are of the same onset, so the second has nothing to add.


def given_columns(observations: Observations, settings: Settings) -> Floats:
    """Return the columns `GIVEN` for all the rows."""
    table = np.zeros((len(observations.rows), at.ROUNDING_S + 1))
    table[:, at.SECONDS], table[:, at.READ_AS] = observations.corrected_s, observations.column("phase")
    table[:, at.STATION], table[:, at.PLACE] = observations.row_stations, observations.row_places
    table[:, at.OWN_CLOCK], weight = observations.rows["own_clock"], observations.column("weight")
    if not settings.robust:
        table[:, at.PICK_S] = settings.error_s
        weight[table[:, at.READ_AS] == UNNAMED] = 0.0
    else:
        _offer_repeats(observations, table, weight)
        table[:, at.ROUNDING_S] = observations.rows["precision_s"].fillna(0).to_numpy(float) / 12**0.5
        table[:, at.PICK_S] = settings.error_s if settings.is_error_given else np.nan
        if observations.unit_error_s:
            # A stated uncertainty is the onset's alone. It is taken out of the weight, which then is the person's.
            relative = observations.optional("uncertainty_s", np.nan) / observations.unit_error_s
            unit_s = settings.error_s if settings.is_error_given else observations.unit_error_s
            table[:, at.PICK_S] = np.where(np.isnan(relative), table[:, at.PICK_S], unit_s * relative)
            weight *= np.nan_to_num(relative, nan=1.0) ** 2
    table[:, at.GIVEN_WEIGHT], table[:, at.PICK_SHARE] = np.minimum(weight, 1), 1 / np.maximum(weight, 1)
    return table[:, GIVEN].copy()


def _offer_repeats(observations: Observations, table: Floats, weight: Floats) -> None:
    """Give their weight back to the further reports of a phase that differ from the one in use, which may be wrong."""
    found, reserve = repeats_of(observations), observations.optional("reserve_weight", 0.0)
    # Of two earthquakes under one name the earlier is located, and the other's onsets must not pass for later phases.
    is_earlier = found.is_echo & (found.later_s < 0)
    weight[found.holder[is_earlier]] = 0.0
    is_offered = is_earlier | ~found.is_echo & (np.abs(found.later_s) > _ONE_ONSET_S)
    repeats, holder = found.row[is_offered], found.holder[is_offered]
    weight[repeats], table[repeats, at.IS_REPEAT] = reserve[repeats], ~is_earlier[is_offered]
    table[repeats, at.OWN_CLOCK] = table[holder, at.OWN_CLOCK]


def rows_of(given: Floats, site: np.ndarray, sensors: Floats) -> Floats:
    """Return one event's rows."""
    rows = np.zeros((len(site), at.COLUMNS))
    rows[:, : tracing.SENSOR_COLUMNS], rows[:, tracing.SENSOR_NUMBER], rows[:, GIVEN] = sensors[site], site, given
    rows[:, tracing.PHASE] = rows[:, at.READ_AS]
    return rows
