"""The options of the tomography."""

from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any, Self

from ...catalogue.options import Needs, Options, check_position, option
from ...errors import BadOption
from ...messages import Message, Option

_PAPER: dict[str, Any] = {
    "min_distance_km": 60.0,
    "min_stations": 12,
    "speed_km_s": 5.5,
    "block_km": 4.0,
    "rotation_deg": 45.0,
    "layers_km": (-1.5, 3.5, 8.5, 13.5),
    "min_length_km": 20.0,
    "test_s_km": 0.02,
    "rock_km_s": 6.0,
}


@dataclass(frozen=True)
class TomographyOptions(Options):
    paper: bool = option(False, "Yamamoto and Ida's settings: straight rays, no height correction and no damping.")
    picks: bool = option(False, "Use the P picks even if the catalogue has a table of residuals.")
    from_run: str | None = option(
        None, "The run that gives the events' locations. By default, as published.", metavar="RUN"
    )
    without: tuple[str, ...] = option((), "Stations to leave out.", metavar="CODE,…")
    min_distance_km: float | None = option(
        None, "The least hypocentral distance of picks. By default, 2.5 network widths.", within=(0, 20_000)
    )
    min_stations: int | None = option(
        None, "The fewest stations that an event needs. By default 12, or two thirds of fewer.", within=(3, 100_000)
    )
    speed_km_s: float | None = option(
        None, "The P speed of a uniform background. By default the archive's model, or else 5.5.", within=(0.1, 20)
    )
    block_km: float | None = option(
        None, "The blocks' width. By default, 0.8 of the stations' spacing.", within=(0.001, 2000)
    )
    rotation_deg: float | None = option(None, "Turn the blocks clockwise.", within=(-360, 360), flag="--rotation")
    layers_km: tuple[float, ...] = option(
        (), "The layers' boundaries. By default, from the array.", within=(-9, 2000), flag="--layers", metavar="KM,KM,…"
    )
    centre: tuple[float, float] | None = option(
        None, "A corner of the blocks. By default, the stations' centre.", within=(-180, 360), metavar="LAT LON"
    )
    min_rays: int = option(10, "A block with fewer rays gets no value.", within=(1, 10**9))
    min_length_km: float | None = option(
        None, "A block with less length of ray gets no value. By default, five widths.", within=(0, 1e9)
    )
    damping_percent: float | None = option(
        None, "How large anomalies are expected to be. By default, from the trade-off curve.", within=(0.0001, 10_000)
    )
    smoothing: float = option(
        2.0, "Neighbours in a layer are expected to differ by an anomaly's size divided by this.", within=(0, 1000)
    )
    test_s_km: float | None = option(
        None, "The size of the checkerboard's anomalies. By default, that of the large anomalies.", within=(1e-9, 10)
    )
    test_noise: float = option(1.0, "The tests' noise, in the data's standard errors.", within=(0, 100))
    quick: bool = option(False, "Leave out the resolution, the errors and the tests.")
    rock_km_s: float | None = option(
        None, "The rock's P speed, for the melt fraction. By default, the background.", within=(0.2, 20)
    )
    melt_km_s: float = option(2.5, "The melt's P speed, for the melt fraction.", within=(0.1, 20))

    def __post_init__(self) -> None:
        super().__post_init__()
        check_position(self.centre, Option("centre"))
        if self.rock_km_s is not None and self.melt_km_s >= self.rock_km_s:
            raise BadOption(Message("tomography-melt-faster-than-rock", "{@melt_km_s} must be less than {@rock_km_s}."))
        if len(self.layers_km) == 1 or any(upper >= lower for upper, lower in pairwise(self.layers_km)):
            template = "{@layers_km} takes two or more boundaries, from the shallowest down."
            raise BadOption(Message("tomography-layer-order", template))

    @property
    def needs(self) -> Needs:
        return Needs(runs=(self.from_run,) if self.from_run else (), residuals=not self.picks)

    def settled(self) -> Self:
        """Return the options with the paper's values for all that are not given, if `paper` is set."""
        return replace(
            self, **{key: value for key, value in _PAPER.items() if self.paper and getattr(self, key) in (None, ())}
        )
