"""The options of semblance."""

from dataclasses import dataclass, replace

from ...catalogue.options import Needs, option
from ...errors import BadOption
from ...messages import Message
from ..waveforms.sensors import WaveOptions


@dataclass(frozen=True)
class SemblanceOptions(WaveOptions):
    band_hz: tuple[float, float] | None = option(
        None,
        "The pass band in Hz. By default, from 1/80 to 1/5 of the sampling rate.",
        within=(1e-5, 1e6),
        flag="--band",
        metavar="LOW HIGH",
    )
    window_s: float | None = option(
        None,
        "The length of a window. By default, two periods of the band's middle.",
        within=(1e-6, 1e5),
        flag="--window",
    )
    step_s: float | None = option(
        None, "The time from one window to the next. By default, a window.", within=(1e-6, 1e6), flag="--step"
    )
    max_slowness_s_km: float = option(
        0.5,
        "How far the grid reaches east and north; sound needs 4.",
        within=(1e-4, 100),
        flag="--max-slowness",
        metavar="S_PER_KM",
    )
    nodes: int | None = option(
        None, "The nodes along each side of the grid. By default, from the array and the band.", within=(5, 2001)
    )
    rock_km_s: float | None = option(
        None, "Allow for the stations' heights, with this speed between them.", within=(0.05, 20)
    )
    normalise: bool = option(False, "Give every trace the same RMS, for stations of unknown gain.")
    coherent: float = option(0.6, "The semblance from which a window counts as coherent.", within=(0, 1))
    at: tuple[str, ...] = option(
        (), "Times to map, or seconds from the start. By default, the most coherent.", metavar="T,T,…"
    )
    from_run: str | None = option(
        None, "The run that gives the event's location. By default, as published.", metavar="RUN"
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.band_hz and self.band_hz[0] * 1.02 > self.band_hz[1]:
            template = "{@band_hz} takes the low frequency, and then the high one."
            raise BadOption(Message("semblance-band-order", template))

    @property
    def needs(self) -> Needs:
        return replace(super().needs, runs=(self.from_run,) if self.from_run else ())
