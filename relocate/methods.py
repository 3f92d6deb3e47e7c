"""The registry. A line here gives a method its command options and its stored parameters."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from ..archive.catalogue import Catalogue
from ..archive.options import Options
from ..archive.results import Result
from ..errors import NotFound
from . import fitness, hypo, omori


@dataclass(frozen=True)
class Method:
    locate: Callable[[Catalogue, Any], Result]
    options: type[Options]
    title: str


METHODS = {
    "omori": Method(omori.locate, omori.OmoriOptions, "Omori's graphical method"),
    "hypo": Method(hypo.locate, hypo.HypoOptions, "Geiger's least squares, as in HYPO71"),
    "fitness": Method(fitness.locate, fitness.FitnessOptions, "The fitness grid of Honda et al. (2011)"),
}


def method_named(name: str) -> Method:
    if name not in METHODS:
        raise NotFound.among("method", name, METHODS)
    return METHODS[name]
