"""The options of mode tracking, and of the inversion that builds on it."""

from dataclasses import dataclass, replace

from ...catalogue.options import Needs, check_position, option
from ...errors import BadOption
from ...messages import Message, Option
from ..waveforms.sensors import WaveOptions


@dataclass(frozen=True)
class HarmonicsOptions(WaveOptions):
    window_s: float = option(4.0, "The length of a window.", within=(0.01, 3600), flag="--window")
    step_s: float | None = option(
        None,
        "The time from one window to the next. By default half a window, and for tremor a whole one.",
        within=(0.001, 1e6),
        flag="--step",
    )
    fundamental_hz: tuple[float, float] | None = option(
        None,
        "The band in which to look for the fundamental. By default, 2 to 120 cycles a window.",
        within=(1e-4, 1e5),
        flag="--fundamental",
        metavar="LOW HIGH",
    )
    modes: int = option(2, "How many modes to follow, the fundamental included.", within=(1, 12))
    prominence_db: float = option(8.0, "A mode that stands out less is weak.", within=(0, 100))

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.fundamental_hz and not 1.5 / self.window_s <= self.fundamental_hz[0] < self.fundamental_hz[1] / 1.05:
            template = (
                "{@fundamental_hz} takes the low and then the high frequency, from {least_hz:g} Hz up for this "
                "{@window_s}."
            )
            raise BadOption(Message("harmonics-bad-fundamental", template, least_hz=1.5 / self.window_s))


@dataclass(frozen=True)
class TremorOptions(HarmonicsOptions):
    source: tuple[float, float] | None = option(
        None, "The epicentre, such as the crater.", within=(-180, 360), metavar="LAT LON"
    )
    sites: str | None = option(
        None, "A table of station, component and factor, by which waveforms are divided.", metavar="FILE"
    )
    site_factors: dict[str, float] | None = option(None, "The factors that the table of sites held.")
    site_events: tuple[str, ...] = option(
        (), "Distant earthquakes to measure the site factors from. * is all that were recorded.", metavar="EVENT,…"
    )
    site_window_s: float = option(
        60.0,
        "How much of each distant earthquake to use, from its first arrival.",
        within=(1, 3600),
        flag="--site-window",
    )
    site_band_hz: tuple[float, float] = option(
        (1.0, 3.0),
        "The band in which site factors are measured.",
        within=(0.01, 1000),
        flag="--site-band",
        metavar="LOW HIGH",
    )
    reference: str | None = option(
        None, "The station whose factors are 1. By default, the most deeply buried.", metavar="CODE"
    )
    depths_km: tuple[float, ...] = option(
        (0.1, 2.0, 0.1),
        "The first and last source depths below the surface, and the step.",
        within=(0.001, 100),
        flag="--depths",
        metavar="KM,KM,KM",
    )
    half_band_hz: float = option(
        0.05,
        "Half the width of the band in which a mode is measured. It widens on a fast glide.",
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
            raise BadOption(Message("tremor-no-source", "Give the epicentre's latitude and longitude as {@source}."))
        check_position(self.source, Option("source"))
        if self.site_factors and self.site_events:
            raise BadOption(Message("tremor-two-site-options", "Give {@sites} or {@site_events}, not both."))
        if len(self.depths_km) != 3 or not 0 <= (self.depths_km[1] - self.depths_km[0]) / self.depths_km[2] <= 500:
            template = "{@depths_km} takes the first, the last and the step, such as 0.1,2,0.1, for up to 500 depths."
            raise BadOption(Message("tremor-bad-depths", template))
        if self.site_band_hz[0] * 1.02 > self.site_band_hz[1]:
            template = "{@site_band_hz} takes the low frequency, and then the high one."
            raise BadOption(Message("tremor-site-band-order", template))

    @property
    def needs(self) -> Needs:
        return replace(super().needs, other="" if self.site_events else None)
