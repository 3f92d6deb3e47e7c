"""The options of `jhd`."""

from dataclasses import dataclass
from itertools import pairwise

from ...catalogue.options import option
from ...errors import BadOption
from ...messages import Message
from .. import hypo


@dataclass(frozen=True)
class JhdOptions(hypo.HypoOptions):
    reference: str | None = option(
        None, "The station whose P correction is held. By default, the changes are centred on zero.", metavar="STATION"
    )
    layers_km: tuple[float, ...] = option(
        (),
        "The layers' tops. By default the model's; one of under three layers is cut to suit the events' depths.",
        within=(-10, 700),
        flag="--layers",
        metavar="KM,KM,…",
    )
    speed_percent: float | None = option(
        None,
        "Damping: how far a speed is expected to change. 0 holds the model. By default, chosen from the readings.",
        within=(0, 1000),
    )
    correction_s: float | None = option(
        None,
        "Damping: how far a correction is expected to change. 0 holds them. By default, chosen from the readings.",
        within=(0, 60),
    )
    steps: int = option(30, "The most steps to take.", within=(1, 1000))
    drift: tuple[str, ...] = option(
        (),
        "Solve for the drift of these stations' clocks too. `none` solves for no drift, even of a bad clock.",
        metavar="CODE,…|none",
        before=("none",),
    )
    classic: bool = option(
        False,
        "Invert first arrivals with fixed damping, taking all errors as independent and counting every event in full.",
        before=True,
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if any(upper >= lower for upper, lower in pairwise(self.layers_km)):
            template = "{@layers_km} takes the tops from the shallowest down, each once."
            raise BadOption(Message("jhd-layers-unordered", template))
        if "none" in self.drift and len(self.drift) > 1:
            raise BadOption(Message("jhd-drift-none-with-others", "{@drift} takes stations or `none`, but not both."))
        if self.speed_percent == 0 and self.correction_s == 0 and not self.drifting:
            template = "With both the speeds and the corrections held, use {@method=hypo}."
            raise BadOption(Message("jhd-nothing-to-solve", template))

    @property
    def solves_drift(self) -> bool:
        return self.drift != ("none",)

    @property
    def drifting(self) -> tuple[str, ...]:
        """The stations whose clocks the user has named."""
        return self.drift if self.solves_drift else ()
