"""What the writers of bulletins share: fitting a run's events and readings to a format, and counting the losses."""

from collections.abc import Iterable, Iterator, Mapping
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ...analysis.magnitudes.of_runs import as_records
from ...catalogue.kinds import CLOCK, Kind
from ...catalogue.model_choice import choice_of
from ...catalogue.observations import wave_of
from ...catalogue.phase_names import branch_of
from ...catalogue.results import PUBLISHED
from ...catalogue.sensors import surveyed
from ...catalogue.vocabulary import standard
from ...earth.phases import PHASES
from ...errors import BadOption
from ...messages import Message
from ...progress import track
from ..files.export_request import Exported, ExportRequest
from ..files.name_keys import Renamed, key_lines, key_path
from ..files.origins_and_magnitudes import EVENT_WORDS, described
from ..outputs.paths import is_stream
from ..outputs.writing import outputs
from . import clock_steps, losses
from .aliases import choose
from .fit import fit_of, origin_times
from .sites import by_site
from .taken import Taken, count_column, count_losses

_LID_KM = 200.0  # Within the reach of flat layers, the rays of a crustal event stay above this.


class Bulletin:
    """A run's events, readings, stations and model. Each step that drops or changes any counts it in `exported`.

    A writer says with `takes` what its format has a place for, and all the rest is counted as lost. Besides their own
    columns, the readings have those of `fit.FIT_COLUMNS`, and the events have `time_is_held` and `time_is_lent`. A lent
    time is that of the first arrival, where neither the catalogue nor the run gives one.
    """

    def __init__(self, request: ExportRequest, format: str, *, most_runs: int = 1) -> None:
        if request.layer is not None:
            template = "{format} holds events with their readings, so it takes no {@layer}. CSV and GeoPackage do."
            raise BadOption(Message("bulletin-takes-no-layer", template, format=format))
        if len(request.runs) > most_runs:
            template = "{format} holds events with their readings, so it takes one run as {@runs}."
            raise BadOption(Message("bulletin-takes-one-run", template, format=format))
        self.request, self.format, self.run, self.exported = request, format, request.runs[-1], Exported()
        self.stated = request.records("events", self.run)
        events = origin_times(request, self.run, described(self.run, self.stated))
        blanks = {name: pd.Series(dtype="str") for name in EVENT_WORDS if name not in events}
        stated = self.stated.set_index("event")
        is_lent = events["time"].notna() & ~events["event"].isin(stated.index[stated["time"].notna()])
        is_lent &= events["latitude"].isna() | events["time_is_held"] | (self.run.name == PUBLISHED)
        self.events = events.assign(notes=events["event"].map(stated["notes"]), time_is_lent=is_lent, **blanks)
        self.readings = request.records("readings", self.run)
        fate = Message("lost-loose-readings", "left out, being loose; `associate` gives them events")
        self.keep_readings(self.readings["event"].notna(), fate)
        self.readings = self.readings.assign(**fit_of(request, self.run, self.readings))
        self._renamed: list[Renamed] = []
        self._taken: dict[Kind, Taken] = {}

    def takes(self, kind: Kind, *columns: str, notes: Iterable[str] = ()) -> None:
        """Say that records of a kind are written, with these of their columns and notes.

        `latitude` stands for `longitude` too. `ORIGIN` and `MAGNITUDE` are those that are not preferred.
        """
        taken = self._taken.setdefault(kind, Taken())
        taken.columns.update(columns)
        taken.notes.update(notes)

    def count_losses(self) -> None:
        """Count all that the records hold and the writer did not take. `save` does this."""
        count_losses(self, self._taken)

    @cached_property
    def clocks(self) -> pd.DataFrame:
        return self.request.records("clocks", self.run)

    def note_clocks(self) -> None:
        """Give the readings `clock_s`, which is to be added to their times, for a format that has a field for it."""
        self.takes(CLOCK)
        self.readings = clock_steps.noted(self.readings, self.clocks)

    def correct_clocks(self) -> None:
        """Add the clocks' corrections to the times, for a format that has no field for them."""
        self.note_clocks()
        self.readings = clock_steps.corrected(self.readings, self.exported)

    def difference_bad_clocks(self) -> None:
        """Where a clock is bad, make an S-P of the station's S, and give its other arrivals no weight."""
        self.takes(CLOCK)
        self.readings = clock_steps.differenced(self.readings, self.clocks, self.exported)

    def name_as_run(self) -> None:
        """Give the readings the phases as which the run fitted them, for a format that has one name for a reading.

        A first arrival that the run took by its name keeps its spelling, which may hold its onset.
        """
        own, fitted = self.readings["phase"], self.readings["fit_phase"]
        branches = {name: PHASES[branch_of(name)] for name in own.unique() if wave_of(name) >= 0}
        changed = (fitted != own) & (fitted != own.map(branches))
        self.exported.lose(changed.sum(), "reading", losses.RUN_PHASES)
        self.readings = self.readings.assign(phase=own.mask(changed, fitted))

    def weigh_as_run(self) -> None:
        """Give the readings the weights that the run used, for a format that has one weight for a reading."""
        changed = (self.readings["fit_weight"] - self.readings["weight"]).abs() > 1e-6
        fate = Message("written-run-weights", "given the run's weight instead of their own")
        self.exported.lose(changed.sum(), "reading", fate)
        self.readings = self.readings.assign(weight=self.readings["fit_weight"])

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
        """The run's model as flat layers. Of a local model on a whole Earth, they are the local one's."""
        layers = self.request.records("models", self.run)
        if self.run.selection.model is None:
            fate = Message("lost-unchosen-models", "left out; export a run, which has chosen one")
            self.exported.lose(layers["model"].nunique(), "model", fate)
            return layers[:0]
        base, is_built_in, local = choice_of(self.run.selection.model, layers["model"].unique().tolist())
        if self.run.selection.spherical:
            template = "written as flat layers, which stand for the spherical {model} only within about 600 km"
            self.exported.lose(1, "model", Message("lost-spherical-earth", template, model=self.run.selection.model))
        if is_built_in and local is None:
            from ...earth.spherical import built_in

            upper = built_in(base).layers.round(4)
            upper = upper[upper["top_km"] < _LID_KM]
            return layers[:0].reindex(upper.index).assign(model=base, **upper)
        return layers[layers["model"] == (local or base)]

    def separate_sites(self, further: pd.DataFrame | None = None) -> pd.Series:
        """Put each reading at its own sensor and epoch, for a locator that takes one position a code.

        Call this after the steps for clocks, which go by the stations' own codes. `further` has the `event`, `station`,
        `channel` and `time` of any other measurements that need a site, and the names of their sites are returned.
        """
        stations, channels = (self.request.records(what, self.run) for what in ("stations", "channels"))
        own = self.readings[["event", "station", "channel", "time"]]
        further = own[:0] if further is None else further
        rows = pd.concat([own, further[own.columns]], ignore_index=True)
        if rows.empty or not (stations["station"].duplicated().any() or len(channels)):
            return further["station"]
        of_events = self.events.set_index("event")["time"].reindex(rows["event"]).set_axis(rows.index)
        stations, names, unused = by_site(stations, surveyed(channels), rows, rows["time"].fillna(of_events))
        of_readings = names.iloc[: len(own)].set_axis(own.index)
        self.exported.lose(unused, "station epoch", Message("lost-unread-epochs", "left out, having no readings"))
        fate = Message("written-at-other-site", "written under a further code, for another epoch or sensor")
        self.exported.lose((of_readings != own["station"]).sum(), "reading", fate)
        self.exported.lose(stations["elevation_m"].isna().sum(), "station", losses.AT_SEA_LEVEL)
        self.stations, self.readings = stations.fillna({"elevation_m": 0}), self.readings.assign(station=of_readings)
        return names.iloc[len(own) :].set_axis(further.index)

    def keep_existing(self) -> None:
        """Leave out the events of the type `not existing`, for a format that cannot say so."""
        exists = ~self.events["type"].map(lambda written: standard("type", written)).isin(["not existing"])
        fate = Message("lost-false-events", "left out, as {format} cannot say `not existing`", format=self.format)
        self.keep_events(exists, fate)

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
            count_column(self.exported, noun, table, name)

    def fit(self, noun: str, table: pd.DataFrame, column: str, written: pd.Series) -> pd.DataFrame:
        """Return the table with a column as the format has it, which is `written`, and blank where that is lost."""
        self.lacks(noun, table.loc[written.isna(), [column]], column)
        return table.assign(**{column: written.fillna("")})

    def others(self, what: str) -> pd.DataFrame:
        """Return those `origins` or `magnitudes` of its events that are not preferred, such as a run's own."""
        rows = self.request.rivals(what, self.run)
        if what == "magnitudes" and len(own := as_records(self.run)):
            rows = pd.concat([rows] * bool(len(rows)) + [own.assign(agency=self.run.name, preferred=False)])
            rows = rows.reset_index(drop=True)
        return rows[~rows["preferred"] & rows["event"].isin(self.events["event"])] if len(rows) else rows

    def round_times(self, step_s: float, coarsest_s: float | None = None) -> None:
        """Round the readings to the format's step, and count those whose value or precision changes.

        `coarsest_s` is the coarsest precision that the file can show, where it need not have all the step's decimals.
        """
        time, seconds = self.readings["time"], self.readings["seconds"]
        rounded = {"time": time.dt.round(pd.Timedelta(seconds=step_s)), "seconds": (seconds / step_s).round() * step_s}
        changed = (rounded["time"] != time) & time.notna() | ((rounded["seconds"] - seconds).abs() > 1e-7)
        self.exported.lose(changed.sum(), "reading", Message("lost-decimals", "rounded to {step_s:g} s", step_s=step_s))
        coarser = self.readings["precision_s"] > 1.5 * (coarsest_s or step_s)
        template = "padded with zeros, so the file does not show that they were read more coarsely than to {step_s:g} s"
        self.exported.lose(coarser.sum(), "reading", Message("lost-precision", template, step_s=coarsest_s or step_s))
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

    def aliases(
        self,
        noun: str,
        names: Iterable[str],
        allowed: str,
        width: int,
        stem: bool = True,
        wished: Mapping[str, str] | None = None,
    ) -> dict[str, str]:
        """Map each name to one that suits the format. Those that change are listed in a file beside the bulletin."""
        chosen = choose(noun, names, allowed, width, self.format, stem, wished or {})
        renamed = [(noun, name, alias) for name, alias in chosen.items() if alias != name]
        self._renamed += renamed
        template = "renamed for {format}, as {stem}.names.csv lists"
        fate = Message("lost-names", template, format=self.format, stem=self.request.path.stem)
        self.exported.lose(len(renamed), "agency code" if noun == "agency" else noun, fate)
        return chosen

    def station_aliases(self, allowed: str, width: int) -> dict[str, str]:
        return self.aliases("station", [*self.stations["station"], *self.readings["station"].unique()], allowed, width)

    def by_event(self) -> Iterator[tuple[Any, list[Any]]]:
        """Yield each event with its readings, as named tuples."""
        readings: dict[str, list[Any]] = {}
        # Arrow's texts are several times slower to walk through than Python's.
        texts = self.readings.select_dtypes("str").columns
        for reading in self.readings.astype(dict.fromkeys(texts, object)).itertuples():
            readings.setdefault(reading.event, []).append(reading)
        for event in track(self.events.itertuples(), "Writing events", len(self.events)):
            yield event, readings.get(event.event, [])

    def save(self, lines: Iterable[str], beside: Mapping[str, list[str]] | None = None) -> Exported:
        """Write the file, and others that are named by their endings. All appear together, or none."""
        path = self.request.path
        self.count_losses()
        if "trusted" in self.events:
            fate = Message("written-though-doubted", "written though not trusted, which other programs will not see")
            self.exported.lose((self.events["latitude"].notna() & ~self.events["trusted"]).sum(), "location", fate)
        files = {path: lines}
        for ending, text in (beside or {}).items():
            if text:  # A side file must not take the name of the bulletin itself, as it would for `x.hyp`.
                files[path.with_name((path.name if path.suffix.lower() == ending else path.stem) + ending)] = text
        if key := key_lines(path, self._renamed):
            files[key_path(path)] = key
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
