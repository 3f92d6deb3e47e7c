"""The analyses. A line here gives one its subcommand of `analyse`, its flags and its stored parameters."""

from ..archive.results import Job
from . import statistics, tomography

ANALYSES = {
    "statistics": Job(
        statistics.analyse, statistics.StatisticsOptions, "S-P histograms, monthly counts, swarms and magnitudes."
    ),
    "tomography": Job(
        tomography.analyse, tomography.TomographyOptions, "Slowness under the network, from distant events' arrivals."
    ),
}
