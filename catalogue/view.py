"""The catalogue: what a method sees of the archive."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import pandas as pd

from ..errors import BadOption, NotFound
from ..messages import Message, Option
from .event_types import ALL_TYPES, Types
from .model_choice import ModelChoice, check_pair, choice_of, no_model, reaches_core

if TYPE_CHECKING:
    from ..earth.model import VelocityModel
    from .recordings import Recordings


CORRECTIONS_MODEL = "corrections_model"
"""A station's note, and its column here: the model that its corrections were found with."""
SAME_EVENT = pd.Timedelta(days=1)
"""Events of one name that are farther apart than this are two, as in logbooks that each count from 1."""


@dataclass(frozen=True)
class Selection:
    """Which events and readings to work on, and with which model. None means all, or the only one there is."""

    catalogue: str | None = None
    model: str | None = None
    start: str | None = None
    end: str | None = None
    """`start` and `end` are ISO 8601. An event at the start is selected, and one at the end is not."""
    events: tuple[str, ...] | None = None
    types: Types = None
    """The types of event to take. None is all but `not existing`. Events that are named are taken whatever it is."""
    spherical: bool | None = None
    """Whether the model is one of the whole Earth. None leaves that to the model. False, as in the runs of releases
    that had only flat layers, takes a stored model as flat however deep it goes, and takes no model by default."""
    without: tuple[str, ...] | None = None
    """The stations whose readings are left out."""
    phases: tuple[str, ...] | None = None
    """The phases to take, and after a minus sign those to leave out. `leaving_out` says what each name takes."""

    @property
    def is_partial(self) -> bool:
        return (self.start, self.end, self.events) != (None, None, None) or self.types not in (None, ALL_TYPES)


@dataclass(frozen=True, eq=False)
class Catalogue:
    """A read-only view of one catalogue at one revision.

    `events` includes those known only from their readings. An event with no time of its own has that of
    its earliest reading.
    """

    revision: int
    selection: Selection
    stations: pd.DataFrame
    events: pd.DataFrame
    readings: pd.DataFrame
    layers: pd.DataFrame
    """The layers of all stored models. Their `notes` have the knots of a model that was given with gradients."""
    origins: pd.DataFrame | None = None
    """The events of the runs that a method `needs`, each with the name of its `run`."""
    differentials: pd.DataFrame | None = None
    residuals: pd.DataFrame | None = None
    other: "Catalogue | None" = None
    recordings: "Recordings | None" = None
    clocks: pd.DataFrame | None = None
    """The stations' clock records, if there are any. The readings' times are as they were written."""
    channels: pd.DataFrame | None = None
    """The channels of the stations that have a sensor with its own position. Only then have readings a `channel`."""
    left_out: tuple[str, ...] = ()
    """The events that would have been selected but for their types."""
    notices: tuple[Message, ...] = ()
    """What a run on this view is to say of how it was chosen."""

    @cached_property
    def own_origins(self) -> pd.DataFrame:
        """The rows of `origins` that belong to this catalogue's events, by name and time."""
        assert self.origins is not None
        times = self.events.set_index("event")["time"].reindex(self.origins["event"]).set_axis(self.origins.index)
        is_other = (times - self.origins["time"]).abs() > SAME_EVENT
        return self.origins[self.origins["event"].isin(self.events["event"]) & ~is_other]

    @property
    def model_names(self) -> list[str]:
        """The names of the stored velocity models. The built-in ones can be selected too."""
        return self.layers["model"].unique().tolist() if len(self.layers) else []

    @property
    def has_model(self) -> bool:
        """Whether `model` will answer: one is selected or is the default, or the archive has just one."""
        return self.selection.model is not None or len(self.model_names) == 1

    @cached_property
    def model_choice(self) -> ModelChoice:
        """What the selected model's name stands for."""
        if self.selection.model is not None:
            return choice_of(self.selection.model, self.model_names)
        if not self.model_names:
            raise no_model()
        return ModelChoice(the_one("model", None, self.model_names))

    @cached_property
    def model_layers(self) -> pd.DataFrame:
        """The stored layers of the selected model, from the top down. Of two models they are the local one's."""
        base, is_built_in, local = self.model_choice
        if is_built_in and local is None:
            template = "This needs a stored model of flat layers, and {model} is a built-in one of the whole Earth."
            raise BadOption(Message("model-not-stored", template, model=base))
        return self._layers_of(local or base)

    @cached_property
    def model_is_spherical(self) -> bool:
        """Whether the selected model is one of the whole Earth. That is told without building it."""
        base, is_built_in, local = self.model_choice
        if is_built_in or local is not None:
            return True
        return self.selection.spherical is not False and reaches_core(self._layers_of(base))

    @cached_property
    def model(self) -> "VelocityModel":
        """The selected velocity model."""
        from ..earth.model import LayeredModel  # It loads numba, which browsing the archive can do without.

        def flat(name: str) -> LayeredModel:
            layers = self._layers_of(name)
            return LayeredModel(layers["top_km"], layers["vp_km_s"], layers["vs_km_s"], name)

        base, is_built_in, local = self.model_choice
        if not self.model_is_spherical:
            return flat(base)
        from ..earth.spherical import SphericalModel, built_in

        if local is not None:
            check_pair(self._layers_of(local), None if is_built_in else self._layers_of(base))
        whole = built_in(base) if is_built_in else SphericalModel.of_layers(base, self._layers_of(base))
        return whole if local is None else whole.under(flat(local))

    def _layers_of(self, name: str) -> pd.DataFrame:
        return self.layers[self.layers["model"] == name].sort_values("top_km")


def the_one(what: str, chosen: str | None, names: list[str]) -> str:
    """Return the chosen name, or the only one there is. `what` is the keyword of the option that chooses."""
    if chosen is not None and chosen not in names:
        raise NotFound.among(what, chosen, names)
    if chosen is None and not names:
        raise NotFound(Message("archive-has-none-yet", "The archive has no {what} yet.", what=what))
    if chosen is None and len(names) > 1:
        template = "The archive has several {what}s. Choose one with {option}: {names:all}."
        raise BadOption(Message("archive-has-several", template, what=what, option=Option(what), names=names))
    return chosen or names[0]
