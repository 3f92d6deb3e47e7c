"""Which velocity model a name means, and which one serves when none is named."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from ..earth.built_in_names import BUILT_IN_MODELS
from ..earth.phases import FIRST, S_MINUS_P, P, S
from ..errors import BadOption, NotFound
from ..messages import Message
from .phase_names import branch_of

DEFAULT_MODEL = "ak135"

_LOCAL_KM = 50.0
"""Rays that are longer than this run well under a volcano or a basin, in crust that is much alike everywhere."""
_LOCAL_S_MINUS_P_S = _LOCAL_KM / 8  # Omori's constant is about 8 km/s in the crust.
_FLAT_KM = 600.0  # No flat model serves beyond this.
_BELOW_LOCAL_MODELS_KM = 1000.0
_KM_PER_RADIAN = 6371.0


class ModelChoice(NamedTuple):
    """A stored model, a built-in one, or a local model that lies on either."""

    base: str
    is_built_in: bool = False
    local: str | None = None

    @property
    def name(self) -> str:
        """The name as a run stores it."""
        return self.base if self.local is None else f"{self.local}+{self.base}"


def choice_of(name: str, stored: list[str]) -> ModelChoice:
    """Tell what a model's name means. A stored model comes before a built-in one of the same name.

    >>> choice_of("crust+AK135", ["crust"])
    ModelChoice(base='ak135', is_built_in=True, local='crust')
    """
    if name in stored:
        return ModelChoice(name)
    if (folded := name.strip().lower()) in BUILT_IN_MODELS:
        namesakes = [each for each in stored if each.lower() == folded]
        return ModelChoice(namesakes[0]) if namesakes else ModelChoice(folded, is_built_in=True)
    local, _, base = (part.strip() for part in name.rpartition("+"))
    if not (local and base):
        raise NotFound.among("model", name, selectable(stored))
    if local not in stored:
        if local.lower() in BUILT_IN_MODELS:
            template = "The local model comes first and the whole-Earth one second, as in {example:@model}."
            example = f"{base if base in stored else 'CRUST'}+{local.lower()}"
            raise BadOption(Message("local-model-first", template, example=example))
        raise NotFound.among("stored model", local, stored)
    # A model cannot lie on itself, so a crust that is stored as `ak135` lies on the built-in one.
    return choice_of(base, [each for each in stored if each != local])._replace(local=local)


def selectable(stored: list[str]) -> list[str]:
    """List the stored models, and then the built-in ones that they do not hide."""
    return [*stored, *(name for name in BUILT_IN_MODELS if name not in map(str.lower, stored))]


def reaches_core(layers: pd.DataFrame) -> bool:
    """Tell whether a stored model is one of the whole Earth."""
    has_knots = "notes" in layers and layers["notes"].astype("str").str.contains('"bottom_km"', regex=False).any()
    if layers["top_km"].max() < _BELOW_LOCAL_MODELS_KM and not has_knots:
        return False
    from ..earth.spherical import is_whole_earth  # It loads numba, which browsing the archive can do without.

    return is_whole_earth(layers)


def check_pair(local: pd.DataFrame, base: pd.DataFrame | None) -> None:
    """Refuse two stored models that are not a local one and a whole Earth. A built-in base has no layers."""
    if reaches_core(local):
        template = "{model} is a model of the whole Earth already, so give it alone as {@model}."
        raise BadOption(Message("local-model-is-whole-earth", template, model=local["model"].iloc[0]))
    if base is not None and not reaches_core(base):
        template = "{model} does not reach the core, so no model can lie on it. These are built in: {names:all}."
        raise BadOption(Message("base-model-is-local", template, model=base["model"].iloc[0], names=BUILT_IN_MODELS))


def no_model() -> NotFound:
    template = (
        "The archive has no velocity model. Ingest a table of top_km, vp_km_s and vs_km_s, "
        "or give a built-in model of the whole Earth as {@model}: {names:all}."
    )
    return NotFound(Message("archive-has-no-model", template, names=BUILT_IN_MODELS))


def default_notice() -> Message:
    template = (
        "The archive has no velocity model and the stations are distant, so the model is {model}. "
        "Choose another with {@model}."
    )
    return Message("default-model", template, model=DEFAULT_MODEL)


def are_distant(stations: pd.DataFrame, readings: pd.DataFrame) -> bool:
    """Tell whether readings are regional or distant, by their stations' spread or by their S-P times.

    Most readings decide, so that one far station does not make a volcano's network a regional one.
    """
    readings = readings[readings["weight"] > 0]
    from_middle_km = _from_middle_km(stations, readings)
    if len(from_middle_km) and (np.median(from_middle_km) > _LOCAL_KM or np.mean(from_middle_km > _FLAT_KM) > 0.1):
        return True
    return bool(_s_minus_p_s(readings).median() > _LOCAL_S_MINUS_P_S)


def _from_middle_km(stations: pd.DataFrame, readings: pd.DataFrame) -> np.ndarray:
    """Return, for each event and station, the chord to the middle of that event's stations."""
    places = stations.dropna(subset=["latitude", "longitude"]).drop_duplicates("station")
    latitude, longitude = (np.radians(places[name].to_numpy(float)) for name in ("latitude", "longitude"))
    axes = np.cos(latitude) * np.cos(longitude), np.cos(latitude) * np.sin(longitude), np.sin(latitude)
    pairs = readings[["event", "station"]].drop_duplicates()
    at = pd.Index(places["station"]).get_indexer(pairs["station"])
    points_km = pd.DataFrame(_KM_PER_RADIAN * np.column_stack(axes)[at[at >= 0]])
    middles_km = points_km.groupby(pairs["event"].to_numpy()[at >= 0]).transform("median")
    return np.asarray(np.linalg.norm(points_km - middles_km, axis=1))


def _s_minus_p_s(readings: pd.DataFrame) -> pd.Series:
    """Return the S-P times that were read, and those between each station's first P and first S."""
    code, names = pd.factorize(readings["phase"])
    wave = np.array([*FIRST, -1])[np.array([branch_of(name) for name in names], int)][code]
    p, s = (readings[wave == each].groupby(["event", "station"])["time"].min() for each in (P, S))
    both = p.index.intersection(s.index)
    derived_s = (s.reindex(both) - p.reindex(both)).dt.total_seconds()
    return pd.Series(np.append(readings["seconds"][wave == S_MINUS_P].to_numpy(float), derived_s.to_numpy(float)))
