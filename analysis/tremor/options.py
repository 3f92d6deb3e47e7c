"""The options of mode tracking, and of the inversion that builds on it."""

from dataclasses import dataclass, replace

from ...catalogue.options import Needs, check_position, option
from ...errors import BadOption
from ..waveforms.sensors import WaveOptions


@dataclass(frozen=True)
class HarmonicsOptions(WaveOptions):
    window_s: float = option(4.0, "The length of a window.", within=(0.01, 3600), flag="--window")
    step_s: float | None = option(
        None,
        "From one window to the next. By default half of one, and for tremor one.",
        within=(0.001, 1e6),
        flag="--step",
    )
    fundamental_hz: tuple[float, float] | None = option(
        None,
        "Where to look for it. By default, 2 to 120 cycles a window.",
        within=(1e-4, 1e5),
        flag="--fundamental",
        metavar="LOW HIGH",
    )
    modes: int = option(2, "How many to follow, the fundamental included.", within=(1, 12))
    prominence_db: float = option(8.0, "A mode that stands out less is weak.", within=(0, 100))

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.fundamental_hz and not 1.5 / self.window_s <= self.fundamental_hz[0] < self.fundamental_hz[1] / 1.05:
            raise BadOption(
                f"--fundamental takes the low and then the high frequency, "
                f"from {1.5 / self.window_s:g} Hz up for this --window."
            )


@dataclass(frozen=True)
class TremorOptions(HarmonicsOptions):
    source: tuple[float, float] | None = option(
        None, "The epicentre, such as the crater.", within=(-180, 360), metavar="LAT LON"
    )
    sites: str | None = option(
        None, "A table of station, component and factor, by which records are divided.", metavar="FILE"
    )
    site_factors: dict[str, float] | None = option(None, "What that file held.")
    site_events: tuple[str, ...] = option(
        (), "Distant earthquakes to measure the factors from. * is all that were recorded.", metavar="EVENT,…"
    )
    site_window_s: float = option(
        60.0, "How much of each, from its first arrival.", within=(1, 3600), flag="--site-window"
    )
    site_band_hz: tuple[float, float] = option(
        (1.0, 3.0), "And in which band.", within=(0.01, 1000), flag="--site-band", metavar="LOW HIGH"
    )
    reference: str | None = option(
        None, "The station whose factors are 1. By default, the most deeply buried.", metavar="CODE"
    )
    depths_km: tuple[float, ...] = option(
        (0.1, 2.0, 0.1),
        "The first, the last and the step, below the surface.",
        within=(0.001, 100),
        flag="--depths",
        metavar="KM,KM,KM",
    )
    half_band_hz: float = option(
        0.05,
        "Amplitudes are taken so near each mode; it widens on a fast glide.",
        within=(0.001, 100),
        flag="--half-band",
    )
    delay_km_s: float | None = option(
        None, "The speed for the stations' delays. By default, Vs in the top 0.5 km.", within=(0.05, 20)
    )
    starts: int = option(100, "Random starts at each depth.", within=(1, 100_000))
    model_error_percent: float = option(5.0, "How far the speeds are changed, for the ranges.", within=(0, 20))
    quick: bool = option(False, "Leave out the ranges.")

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.source is None:
            raise BadOption("Give the epicentre, as --source LAT LON.")
        check_position(self.source, "--source")
        if self.site_factors and self.site_events:
            raise BadOption("Give --sites or --site-events, not both.")
        if len(self.depths_km) != 3 or not 0 <= (self.depths_km[1] - self.depths_km[0]) / self.depths_km[2] <= 500:
            raise BadOption("--depths takes the first, the last and the step, such as 0.1,2,0.1, for up to 500 depths.")
        if self.site_band_hz[0] * 1.02 > self.site_band_hz[1]:
            raise BadOption("--site-band takes the low frequency, and then the high one.")

    @property
    def needs(self) -> Needs:
        return replace(super().needs, other="" if self.site_events else None)
