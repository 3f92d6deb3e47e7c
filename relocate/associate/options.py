"""The options of `associate`."""

from dataclasses import dataclass

from ...catalogue.options import Options, option


@dataclass(frozen=True)
class AssociateOptions(Options):
    clock_s: float = option(60.0, "How far two stations' clocks may disagree.", within=(0, 600))
    min_stations: int = option(1, "The fewest stations that make a new event.", within=(1, 10_000))
    odds: float = option(
        3.0, "A reading stays loose unless its event is this many times as likely as any other.", within=(1, 10**6)
    )
    aperture_km: float = option(100.0, "The width of the network, for stations with no position.", within=(0.1, 20_000))
