"""What a person can tell the tracer."""

from dataclasses import dataclass

from ...catalogue.options import Options, option
from ...catalogue.times import instant
from ...errors import BadOption
from ...messages import Message, Option

_POSITIVE = (1e-6, 1e7)


@dataclass(frozen=True)
class TraceOptions(Options):
    from_px: tuple[float, float] | None = option(
        None, "Follow one line, from this pixel.", flag="--from", metavar="X Y"
    )
    to_px: tuple[float, float] | None = option(None, "Follow that line to this pixel.", flag="--to", metavar="X Y")
    via_px: tuple[float, ...] = option(
        (), "A pixel that the line passes through; there may be several.", flag="--via", metavar="X,Y"
    )
    line: int | None = option(None, "Take only this line, counted from the top.", within=(1, 1e4))
    marks_px: tuple[float, ...] = option(
        (), "Where that line's time marks begin, if they are not found.", flag="--marks", metavar="X,X,…"
    )
    mark_s: float | None = option(
        None, "The time between marks. By default what the paper speed implies, else 60.", within=_POSITIVE
    )
    arm_mm: float | None = option(None, "The length of the pen's arm, to undo its arc.", within=(10, 1e4))
    pivot: str | None = option(
        None, "The side of the pen's pivot. By default it is told from the swings.", metavar="left|right"
    )
    start: str | None = option(None, "The time at the first mark that is traced, or else at the left end.", metavar="T")
    turn_s: float | None = option(
        None, "The time of one turn of the drum, which dates the later lines.", within=_POSITIVE
    )
    magnification: float | None = option(
        None, "The instrument's magnification, for amplitudes in µm.", within=_POSITIVE
    )
    event: str | None = option(None, "The name of the largest earthquake. By default each is named after its minute.")

    def __post_init__(self) -> None:
        super().__post_init__()
        if (self.from_px is None) != (self.to_px is None) or (self.via_px and not self.from_px):
            raise BadOption(Message("trace-end-missing", "A guided trace needs both {@from_px} and {@to_px}."))
        if len(self.via_px) % 2:
            raise BadOption(Message("trace-via-unpaired", "{@via_px} takes an x and a y for each point."))
        if self.from_px and self.to_px and self.to_px[0] < self.from_px[0] + 2:
            template = "{@to_px} must lie to the right of {@from_px}. Turn the scan so that time runs to the right."
            raise BadOption(Message("trace-runs-leftward", template))
        if self.marks_px and not (len(set(self.marks_px)) > 1 and (self.line or self.from_px)):
            template = "{@marks_px} takes two or more marks of one line, which {@line} or {@from_px} chooses."
            raise BadOption(Message("trace-marks-without-line", template))
        if self.pivot not in (None, "left", "right"):
            raise BadOption(Message("trace-bad-pivot", "{@pivot} is left or right, not '{given}'.", given=self.pivot))
        if self.start is not None:
            instant(self.start, Option("start"))

    @property
    def points(self) -> list[tuple[float, float]]:
        """The points that guide the trace, in drawing order."""
        via = sorted(zip(self.via_px[::2], self.via_px[1::2], strict=True))
        return [self.from_px, *via, self.to_px] if self.from_px and self.to_px else []
