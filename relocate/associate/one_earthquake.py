"""Tests whether the times of two existing events fit one earthquake."""

import numpy as np
import pandas as pd

from ...catalogue.view import Catalogue
from ...earth.arrays import Flags, Ints
from . import rough_times
from .likelihood import Likelihood
from .options import AssociateOptions
from .picks import LATER, PLACE, picks_of_events

_FIRST_PICKS = 12  # The nearest stations say most, and are the least troubled by the model.
_CLOCK_ERROR_S = 1.5
_LEAST_GAIN = 3.0
_SLACK_S = 120.0


def fit_together(catalogue: Catalogue, one: Ints, other: Ints) -> Flags:
    """Tell for pairs of positions in the catalogue's events whether one earthquake is clearly likelier than two."""
    picks = picks_of_events(catalogue, np.isin(np.arange(len(catalogue.events)), [one, other]))
    picks = picks[picks["kind"] != LATER].groupby("known").head(_FIRST_PICKS).reset_index(drop=True)
    fits = np.zeros(len(one), bool)
    if picks.empty:
        return fits
    model = rough_times.model_of(catalogue)
    table = rough_times.travel_times(model, catalogue.stations)
    clocks = pd.DataFrame({"offset_s": 0.0, "variance_s2": _CLOCK_ERROR_S**2}, picks.index)
    # With clocks taken as right, an aftershock's picks cannot pass as clock errors.
    likelihood = Likelihood(picks, clocks, table, rough_times.is_local(model), AssociateOptions(clock_s=0))

    firsts = picks.groupby("known")[["bundle", "when_s", *PLACE]].first()
    a, b = firsts.reindex(one), firsts.reindex(other)
    chord_km = np.nan_to_num(np.linalg.norm(a[PLACE].to_numpy() - b[PLACE].to_numpy(), axis=1))
    apart_s = np.abs(a["when_s"].to_numpy() - b["when_s"].to_numpy())
    for at in np.flatnonzero(apart_s <= rough_times.shallow_s(table, rough_times.P, chord_km) + _SLACK_S):
        bundles = [int(side["bundle"].iloc[at]) for side in (a, b)]
        alone = sum(likelihood.fit([bundle]).score for bundle in bundles)
        fits[at] = likelihood.fit(bundles).score - alone > _LEAST_GAIN
    return fits
