"""What the writers of bulletins share: fitting a run's events and readings to a format, and counting the losses."""

import io
import re
from collections.abc import Iterable, Iterator, Mapping
from functools import cached_property
from itertools import count
from typing import Any

import numpy as np
import pandas as pd

from ...catalogue.observations import wave_of
from ...catalogue.results import PUBLISHED
from ...earth.phases import PHASES
from ...errors import BadOption
from ...messages import Message
from ...progress import track
from ..files.csv_text import write_csv
from ..files.export_request import Exported, ExportRequest
from ..files.origins_and_magnitudes import EVENT_WORDS, READING_DETAILS, described
from ..outputs.paths import is_stream
from ..outputs.writing import outputs
from . import losses

_IN_WORDS = {
    "uncertainty_s": "uncertainty",
    "amplitude_um": "amplitude",
    "depth_m": "burial",
    "p_correction_s": "P correction",
    "s_correction_s": "S correction",
    "latitude": "location and origin time",
    "event": "name",
    "origin_type": "origin's type",
    "magnitude_type": "magnitude's type",
    "magnitude_agency": "magnitude's agency",
    "type": "event type",
    "polarity": "first motion",
    "period_s": "period",
    "duration_s": "duration",
}


class Bulletin:
    """A run's events, readings, stations and model. Each step that drops or changes any counts it in `exported`."""

    def __init__(self, request: ExportRequest, format: str, *, most_runs: int = 1) -> None:
        if request.layer is not None or len(request.runs) > most_runs:
            template = "{format} holds events with their readings, so it takes one run as {@runs}, and no {@layer}."
            raise BadOption(Message("bulletin-takes-one-run", template, format=format))
        self.request, self.format, self.run, self.exported = request, format, request.runs[-1], Exported()
        self._stated = request.records("events", self.run)
        events = described(self.run, self._stated)
        blanks = {name: pd.Series(dtype="str") for name in EVENT_WORDS if name not in events}
        self.events = events.assign(notes=events["event"].map(self._stated.set_index("event")["notes"]), **blanks)
        self.readings = request.records("readings", self.run)
        fate = Message("lost-loose-readings", "left out, being loose; `associate` gives them events")
        self.keep_readings(self.readings["event"].notna(), fate)
        self._renamed: list[tuple[str, str, str]] = []

    @cached_property
    def stations(self) -> pd.DataFrame:
        """The last epoch of each station."""
        epochs = self.request.records("stations", self.run).sort_values("start", na_position="first", kind="stable")
        last = epochs.drop_duplicates("station", keep="last").sort_index()
        fate = Message("lost-earlier-epochs", "left out, as {format} has one for a code", format=self.format)
        self.exported.lose(len(epochs) - len(last), "station epoch", fate)
        self.exported.lose(last["elevation_m"].isna().sum(), "station", losses.AT_SEA_LEVEL)
        return last.fillna({"elevation_m": 0})

    @cached_property
    def layers(self) -> pd.DataFrame:
        layers = self.request.records("models", self.run)
        if self.run.selection.model is None:
            fate = Message("lost-unchosen-models", "left out; export a run, which has chosen one")
            self.exported.lose(layers["model"].nunique(), "model", fate)
        return layers[layers["model"] == self.run.selection.model]

    def keep_events(self, kept: pd.Series, fate: Message) -> None:
        """Leave out the other events with their readings, and count them under `fate`."""
        self.exported.lose((~kept).sum(), "event", fate)
        self.events = self.events[kept]
        with_events = Message("lost-with-events", "left out, with their events")
        self.keep_readings(self.readings["event"].isin(self.events["event"]), with_events)

    def keep_readings(self, kept: pd.Series, fate: Message) -> None:
        """Leave out the other readings, and count them under `fate`."""
        self.exported.lose((~kept).sum(), "reading", fate)
        self.readings = self.readings if kept.all() else self.readings[kept]

    def keep_timed(self) -> None:
        """Keep the readings that have a time or an S-P."""
        fate = Message("lost-bare-amplitudes", "left out, as they have an amplitude alone")
        self.keep_readings(self.readings[["time", "seconds"]].notna().any(axis=1), fate)

    def keep_first_arrivals(self) -> None:
        """Reduce the readings to P, S and S-P, for a format that knows no other phases."""
        self.keep_timed()
        fate = Message("lost-other-phases", "left out, as {format} has no such phase", format=self.format)
        self.keep_readings(self.readings["phase"].map(wave_of) >= 0, fate)
        plain = self.readings["phase"].map(lambda name: PHASES[wave_of(name)]).astype("str")
        fate = Message("lost-phase-names", "written as plain P or S")
        self.exported.lose((plain != self.readings["phase"]).sum(), "reading", fate)
        self.readings = self.readings.assign(phase=plain)

    def lacks(self, noun: str, table: pd.DataFrame, *columns: str) -> None:
        """Count the values of these columns as lost, since the format has no place for them."""
        for name in columns:
            filled = table[name].notna() & (table[name] != 0)
            fate = Message("lost-column", "written without the {what}", what=_IN_WORDS.get(name, name), column=name)
            self.exported.lose(filled.sum(), noun, fate)

    def lacks_details_except(self, *written: str) -> None:
        """Count as lost the readings' details that the writer does not name, such as a newly declared column."""
        self.lacks("reading", self.readings, *(name for name in READING_DETAILS if name not in written))

    def fit(self, noun: str, table: pd.DataFrame, column: str, written: pd.Series) -> pd.DataFrame:
        """Return the table with a column as the format has it, which is `written`, and blank where that is lost."""
        self.lacks(noun, table.loc[written.isna(), [column]], column)
        return table.assign(**{column: written.fillna("")})

    def others(self, what: str) -> pd.DataFrame:
        """Return those `origins` or `magnitudes` of its events that are not preferred."""
        rows = self.request.rivals(what, self.run)
        return rows[~rows["preferred"] & rows["event"].isin(self.events["event"])] if len(rows) else rows

    def lacks_origins(self) -> None:
        """Report the catalogue's origins that are not written: its further ones, or under a run all of them."""
        if self.run.name == PUBLISHED:
            self.exported.lose(len(self.others("origins")), "origin", losses.NOT_PREFERRED)
            return
        stated = self._stated.loc[self._stated["event"].isin(self.events["event"]), "latitude"].count()
        count = stated + len(self.others("origins"))
        fate = Message("lost-catalogue-origins", "of the catalogue left out, as only the run's are written")
        self.exported.lose(count, "origin", fate)

    def lacks_rivals(self) -> None:
        """Count the other origins and magnitudes as lost, for a format that has one of each for an event."""
        self.lacks_origins()
        self.exported.lose(len(self.others("magnitudes")), "magnitude", losses.NOT_PREFERRED)

    def round_times(self, step_s: float) -> None:
        """Round the readings to the format's step, and count those whose value or precision changes."""
        time, seconds = self.readings["time"], self.readings["seconds"]
        rounded = {"time": time.dt.round(pd.Timedelta(seconds=step_s)), "seconds": (seconds / step_s).round() * step_s}
        changed = (rounded["time"] != time) & time.notna() | ((rounded["seconds"] - seconds).abs() > 1e-7)
        self.exported.lose(changed.sum(), "reading", Message("lost-decimals", "rounded to {step_s:g} s", step_s=step_s))
        coarser = self.readings["precision_s"] > 1.5 * step_s
        fate = Message("lost-precision", "written with more decimals than they were read to")
        self.exported.lose(coarser.sum(), "reading", fate)
        fate = Message("lost-time-of-s-p", "written as S-P without their own time")
        self.exported.lose((time.notna() & seconds.notna()).sum(), "reading", fate)
        self.readings = self.readings.assign(**rounded)

    def code_weights(self) -> None:
        """Give the readings HYPO71's weight codes, which go in quarters. A reading in use stays in use."""
        weight = self.readings["weight"]
        code = np.minimum((4 - 4 * weight).round(), 3).where(weight > 0, 4).astype(int)
        fate = Message("lost-exact-weights", "given the nearest weight in quarters")
        self.exported.lose(((4 - code) / 4 != weight).sum(), "reading", fate)
        self.readings = self.readings.assign(code=code)

    def aliases(self, noun: str, names: Iterable[str], allowed: str, width: int, stem: bool = True) -> dict[str, str]:
        """Map each name to one that suits the format. Those that change are listed in a file beside the bulletin."""
        wanted = list(dict.fromkeys(names))
        chosen = {name: name for name in wanted if re.fullmatch(allowed, name, re.ASCII) and len(name) <= width}
        taken, numbers = set(chosen), count(1)
        for name in (name for name in wanted if name not in chosen):
            letters = re.sub(r"[^A-Za-z0-9]", "", name) * stem
            alias = letters[-width:]
            while not alias or alias in taken:
                number = str(next(numbers))
                if len(number) > width:
                    template = "There are too many {noun}s for the {width} characters of {format}."
                    raise BadOption(
                        Message("bulletin-out-of-names", template, noun=noun, width=width, format=self.format)
                    )
                alias = letters[: min(width - len(number), 8)] + number
            taken.add(chosen.setdefault(name, alias))
            self._renamed.append((noun, name, alias))
            template = "renamed for {format}, as {stem}.names.csv lists"
            self.exported.lose(
                1, noun, Message("lost-names", template, format=self.format, stem=self.request.path.stem)
            )
        return chosen

    def station_aliases(self, allowed: str, width: int) -> dict[str, str]:
        return self.aliases("station", [*self.stations["station"], *self.readings["station"].unique()], allowed, width)

    def by_event(self) -> Iterator[tuple[Any, list[Any]]]:
        """Yield each event with its readings, as named tuples."""
        readings: dict[str, list[Any]] = {}
        for reading in self.readings.itertuples():
            readings.setdefault(reading.event, []).append(reading)
        for event in track(self.events.itertuples(), "Writing events", len(self.events)):
            yield event, readings.get(event.event, [])

    def save(self, lines: Iterable[str], beside: Mapping[str, list[str]] | None = None) -> Exported:
        """Write the file, and others that are named by their endings. All appear together, or none."""
        path, clocks = self.request.path, self.request.records("clocks", self.run)
        if len(clocks):
            unapplied = clocks["station"].isin(self.readings["station"][self.readings["time"].notna()]).sum()
            fate = Message("lost-clock-corrections", "not applied; the times are as they were written")
            self.exported.lose(unapplied, "clock record", fate)
        files = {path: lines}
        for ending, text in (beside or {}).items():
            if text:  # A side file must not take the name of the bulletin itself, as it would for `x.hyp`.
                files[path.with_name((path.name if path.suffix.lower() == ending else path.stem) + ending)] = text
        if self._renamed:
            write_csv(pd.DataFrame(self._renamed, columns=["kind", "name", "written_as"]), names := io.StringIO())
            files[path.with_name(f"{path.stem}.names.csv")] = names.getvalue().splitlines()
        if is_stream(path):
            fate = Message("lost-side-files", "left out, as a stream takes only one file")
            self.exported.lose(len(files) - 1, "side file", fate)
            files = {path: lines}
        with outputs(files) as scratches:
            for target, content in files.items():
                with scratches[target].open("w", encoding="utf-8", newline="\n") as stream:
                    stream.writelines(line + "\n" for line in content)
        self.exported.files += files
        self.exported.layers |= {"events": len(self.events), "readings": len(self.readings)}
        return self.exported


def minute_of(time: pd.Timestamp) -> tuple[pd.Timestamp, float]:
    """Split a time into its minute and the seconds after it."""
    return time.replace(second=0, microsecond=0), time.second + time.microsecond / 1e6


def fixed(value: float, width: int, places: int) -> str:
    """Format a number in a field, with as many decimals as there is room for. A missing number is left blank."""
    if pd.isna(value):
        return " " * width
    return next(
        (text for at in range(places, -1, -1) if len(text := f"{value:z#{width}.{at}f}") <= width),
        f"{value:{width}.0f}",
    )
