"""The analyses. A line here gives an analysis its subcommand of `analyse`, its options and its stored parameters."""

from ..catalogue.results import Job
from . import channel_waves, magnitudes, semblance, statistics, tomography, tremor
from .magnitudes.options import MagnitudeOptions
from .semblance import resolution
from .tremor import harmonics
from .tremor.options import HarmonicsOptions

ANALYSES = {
    "statistics": Job(
        statistics.analyse, statistics.StatisticsOptions, "S-P histograms, monthly counts, swarms and magnitudes."
    ),
    "magnitudes": Job(
        magnitudes.analyse, MagnitudeOptions, "Magnitudes by type at a run's locations, completeness and b-values."
    ),
    "tomography": Job(
        tomography.analyse, tomography.TomographyOptions, "Slowness under the network, from distant events' arrivals."
    ),
    "semblance": Job(
        semblance.analyse, semblance.SemblanceOptions, "Which waves cross an array, when, and from where."
    ),
    "array-resolution": Job(
        resolution.analyse, resolution.ResolutionOptions, "How many wavelets at once an array can tell apart."
    ),
    "channel-waves": Job(
        channel_waves.analyse, channel_waves.ChannelWaveOptions, "The P coda that a dipping slow layer would make."
    ),
    "harmonics": Job(harmonics.analyse, HarmonicsOptions, "The fundamental and the overtones of tremor, through time."),
    "tremor": Job(
        tremor.analyse, tremor.TremorOptions, "Moment tensors and depths of harmonic tremor, from its amplitudes."
    ),
}
