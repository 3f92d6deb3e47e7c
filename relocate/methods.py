"""The registry of location methods. A line here gives a method its command options and its stored parameters."""

from ..catalogue.results import Job
from ..errors import NotFound
from . import bayes, dd, fitness, hypo, jhd, omori, posterior, swarm

METHODS = {
    "omori": Job(omori.locate, omori.OmoriOptions, "Omori's graphical method"),
    "hypo": Job(hypo.locate, hypo.HypoOptions, "Geiger's least squares, as in HYPO71"),
    "bayes": Job(bayes.locate, bayes.BayesOptions, "Least squares with a prior, as in hypomh"),
    "fitness": Job(fitness.locate, fitness.FitnessOptions, "The fitness grid of Honda et al. (2011)"),
    "posterior": Job(posterior.locate, posterior.PosteriorOptions, "Each event's probability over the grid"),
    "swarm": Job(swarm.locate, swarm.SwarmOptions, "The posterior, with a prior learnt from all the events"),
    "jhd": Job(jhd.locate, jhd.JhdOptions, "Hypocentres, speeds and station corrections together, as in VELEST"),
    "dd": Job(dd.locate, dd.DdOptions, "Double difference, as in hypoDD"),
}


def method_named(name: str) -> Job:
    if name not in METHODS:
        raise NotFound.among("method", name, METHODS)
    return METHODS[name]
