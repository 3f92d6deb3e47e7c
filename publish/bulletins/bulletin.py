"""A run's events with their readings, stations and model, on their way into a format that cannot hold it all."""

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
from ...earth.traveltime import PHASES
from ...errors import BadOption
from ...progress import track
from ..files.csv_text import write_csv
from ..files.export_request import Exported, ExportRequest
from ..files.solutions import EVENT_WORDS, described
from ..outputs.paths import is_stream
from ..outputs.writing import outputs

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
    def __init__(self, request: ExportRequest, format: str, *, most_runs: int = 1) -> None:
        if request.layer is not None or len(request.runs) > most_runs:
            raise BadOption(f"{format} holds events with their readings, so it takes one --run and no --layer.")
        self.request, self.format, self.run, self.exported = request, format, request.runs[-1], Exported()
        self._stated = request.records("events", self.run)
        events = described(self.run, self._stated)
        blanks = {name: pd.Series(dtype="str") for name in EVENT_WORDS if name not in events}
        self.events = events.assign(notes=events["event"].map(self._stated.set_index("event")["notes"]), **blanks)
        self.readings = request.records("readings", self.run)
        self.keep_readings(self.readings["event"].notna(), "being loose; `associate` gives them events")
        self._renamed: list[tuple[str, str, str]] = []

    @cached_property
    def stations(self) -> pd.DataFrame:
        """One epoch of each, the last."""
        epochs = self.request.records("stations", self.run).sort_values("start", na_position="first", kind="stable")
        last = epochs.drop_duplicates("station", keep="last").sort_index()
        self.exported.lose(len(epochs) - len(last), "station epoch", f"left out, as {self.format} has one for a code")
        self.exported.lose(last["elevation_m"].isna().sum(), "station", "written at sea level, having no elevation")
        return last.fillna({"elevation_m": 0})

    @cached_property
    def layers(self) -> pd.DataFrame:
        layers = self.request.records("models", self.run)
        if self.run.selection.model is None:
            self.exported.lose(layers["model"].nunique(), "model", "left out; export a run, which has chosen one")
        return layers[layers["model"] == self.run.selection.model]

    def keep_events(self, kept: pd.Series, why: str) -> None:
        self.exported.lose((~kept).sum(), "event", f"left out, {why}")
        self.events = self.events[kept]
        self.keep_readings(self.readings["event"].isin(self.events["event"]), "with their events")

    def keep_readings(self, kept: pd.Series, why: str) -> None:
        self.exported.lose((~kept).sum(), "reading", f"left out, {why}")
        self.readings = self.readings if kept.all() else self.readings[kept]

    def keep_timed(self) -> None:
        self.keep_readings(self.readings[["time", "seconds"]].notna().any(axis=1), "as they have an amplitude alone")

    def keep_first_arrivals(self) -> None:
        """For a format that knows only P and S."""
        self.keep_timed()
        self.keep_readings(self.readings["phase"].map(wave_of) >= 0, f"as {self.format} has no such phase")
        plain = self.readings["phase"].map(lambda name: PHASES[wave_of(name)]).astype("str")
        self.exported.lose((plain != self.readings["phase"]).sum(), "reading", "written as plain P or S")
        self.readings = self.readings.assign(phase=plain)

    def lacks(self, noun: str, table: pd.DataFrame, *columns: str) -> None:
        for name in columns:
            filled = table[name].notna() & (table[name] != 0)
            self.exported.lose(filled.sum(), noun, f"written without the {_IN_WORDS.get(name, name)}")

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
            self.exported.lose(len(self.others("origins")), "origin", "left out, not being preferred")
            return
        stated = self._stated.loc[self._stated["event"].isin(self.events["event"]), "latitude"].count()
        count = stated + len(self.others("origins"))
        self.exported.lose(count, "origin", "of the catalogue left out, as only the run's are written")

    def lacks_rivals(self) -> None:
        """For a format that has one origin and one magnitude for an event."""
        self.lacks_origins()
        self.exported.lose(len(self.others("magnitudes")), "magnitude", "left out, not being preferred")

    def round_times(self, step_s: float) -> None:
        time, seconds = self.readings["time"], self.readings["seconds"]
        rounded = {"time": time.dt.round(pd.Timedelta(seconds=step_s)), "seconds": (seconds / step_s).round() * step_s}
        changed = (rounded["time"] != time) & time.notna() | ((rounded["seconds"] - seconds).abs() > 1e-7)
        self.exported.lose(changed.sum(), "reading", f"rounded to {step_s:g} s")
        coarser = self.readings["precision_s"] > 1.5 * step_s
        self.exported.lose(coarser.sum(), "reading", "written with more decimals than they were read to")
        self.exported.lose((time.notna() & seconds.notna()).sum(), "reading", "written as S-P without their own time")
        self.readings = self.readings.assign(**rounded)

    def code_weights(self) -> None:
        """As HYPO71's codes, in quarters. A reading in use stays in use."""
        weight = self.readings["weight"]
        code = np.minimum((4 - 4 * weight).round(), 3).where(weight > 0, 4).astype(int)
        self.exported.lose(((4 - code) / 4 != weight).sum(), "reading", "given the nearest weight in quarters")
        self.readings = self.readings.assign(code=code)

    def aliases(self, noun: str, names: Iterable[str], allowed: str, width: int, stem: bool = True) -> dict[str, str]:
        """A name that suits the format for each. Those that change are listed in a file beside the others."""
        wanted = list(dict.fromkeys(names))
        chosen = {name: name for name in wanted if re.fullmatch(allowed, name, re.ASCII) and len(name) <= width}
        taken, numbers = set(chosen), count(1)
        for name in (name for name in wanted if name not in chosen):
            letters = re.sub(r"[^A-Za-z0-9]", "", name) * stem
            alias = letters[-width:]
            while not alias or alias in taken:
                number = str(next(numbers))
                if len(number) > width:
                    raise BadOption(f"There are too many {noun}s for the {width} characters of {self.format}.")
                alias = letters[: min(width - len(number), 8)] + number
            taken.add(chosen.setdefault(name, alias))
            self._renamed.append((noun, name, alias))
            self.exported.lose(1, noun, f"renamed for {self.format}, as {self.request.path.stem}.names.csv lists")
        return chosen

    def station_aliases(self, allowed: str, width: int) -> dict[str, str]:
        return self.aliases("station", [*self.stations["station"], *self.readings["station"].unique()], allowed, width)

    def by_event(self) -> Iterator[tuple[Any, list[Any]]]:
        """Each event with its readings, as named tuples."""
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
            self.exported.lose(unapplied, "clock record", "not applied; the times are as they were written")
        files = {path: lines}
        for ending, text in (beside or {}).items():
            if text:  # A side file must not take the name of the bulletin itself, as it would for `x.hyp`.
                files[path.with_name((path.name if path.suffix.lower() == ending else path.stem) + ending)] = text
        if self._renamed:
            write_csv(pd.DataFrame(self._renamed, columns=["kind", "name", "written_as"]), names := io.StringIO())
            files[path.with_name(f"{path.stem}.names.csv")] = names.getvalue().splitlines()
        if is_stream(path):
            self.exported.lose(len(files) - 1, "side file", "left out, as a stream takes only one file")
            files = {path: lines}
        with outputs(files) as scratches:
            for target, content in files.items():
                with scratches[target].open("w", encoding="utf-8", newline="\n") as stream:
                    stream.writelines(line + "\n" for line in content)
        self.exported.files += files
        self.exported.layers |= {"events": len(self.events), "readings": len(self.readings)}
        return self.exported


def minute_of(time: pd.Timestamp) -> tuple[pd.Timestamp, float]:
    """The minute, and the seconds after it."""
    return time.replace(second=0, microsecond=0), time.second + time.microsecond / 1e6


def fixed(value: float, width: int, places: int) -> str:
    """A number in a field, with as many of its decimals as there is room for; blank if there is none."""
    if pd.isna(value):
        return " " * width
    return next(
        (text for at in range(places, -1, -1) if len(text := f"{value:z#{width}.{at}f}") <= width),
        f"{value:{width}.0f}",
    )
