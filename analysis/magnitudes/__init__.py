"""Magnitudes by type at the locations of any run, with completeness and the b-value by period."""

from collections.abc import Iterator
from dataclasses import replace

import pandas as pd

from ...catalogue.results import Result
from ...catalogue.view import Catalogue
from ...errors import NotFound
from ...messages import Message
from ..statuses import AmplitudeStatus, MagnitudeStatus
from .amplitudes import Wave
from .network import Magnitudes, are_sound, magnitudes_at
from .of_runs import as_columns
from .options import MagnitudeOptions, ScaleOptions
from .series import CATALOGUE, UNTYPED, by_period, stated_magnitudes

_FAR_OFF = 1.0  # Agencies differ by a few tenths. A whole unit is a factor of ten in amplitude.
_DIFFERENCES = {
    **dict.fromkeys(("run", "against", "magnitude_type"), "str"),
    **{"events": "int64", **dict.fromkeys(("median_change", "median_absolute_change", "largest_change"), "float64")},
}


def analyse(catalogue: Catalogue, options: MagnitudeOptions) -> Result:
    result = magnitude_tables(catalogue, options)
    if len(result.tables) == 1:
        template = "The selected events have no amplitude, no duration and no magnitude."
        raise NotFound(Message("nothing-for-magnitudes", template))
    return result


def magnitude_tables(catalogue: Catalogue, options: ScaleOptions) -> Result:
    """Return `magnitudes`, and those of the other tables that the catalogue has the data for."""
    known = pd.concat([catalogue.stations["station"], catalogue.readings["station"]]) if options.without else []
    for code in sorted(set(options.without).difference(known)):
        raise NotFound.among("station", code, set(known))
    found, stated = magnitudes_at(catalogue, catalogue.own_origins, options), stated_magnitudes(catalogue)
    tables, warnings = {"magnitudes": found.events}, [*_of_amplitudes(found, options), *_of_magnitudes(found.events)]
    if len(found.amplitudes):
        differences = _differences(found.events, stated)
        tables |= {"station_magnitudes": found.stations, "amplitudes": found.amplitudes, "differences": differences}
        warnings += _of_differences(differences)
    if len(found.events) or len(stated):
        tables |= by_period(catalogue, stated, found.events, options)
        warnings += _of_series(catalogue, stated, found.events, options.b_events)
    counts = found.events.drop_duplicates(["event", "magnitude_type"])["magnitude_type"].value_counts()
    summary = {"events": len(catalogue.events)} | {f"with {kind}": int(count) for kind, count in counts.items()}
    return Result(tables, summary, warnings)


def with_magnitude_columns(result: Result, catalogue: Catalogue) -> Result:
    """Give the events of a method's result their magnitudes at its locations, by the standard formulas."""
    events = result.tables["events"]
    found = magnitudes_at(catalogue, events.assign(run=""), ScaleOptions())
    if found.events.empty:
        return result
    warnings, amplitudes = list(result.warnings), found.amplitudes[found.amplitudes["wave"] != Wave.DURATION]
    if unused := int((~amplitudes["status"].isin([AmplitudeStatus.USED, AmplitudeStatus.NOT_LOCATED])).sum()):
        template = "The magnitudes leave out {count:,} of {total:#amplitude}; `analyse magnitudes` says why."
        warnings.append(Message("run-amplitudes-unused", template, count=unused, total=len(amplitudes)))
    return replace(result, tables=result.tables | {"events": as_columns(events, found.events)}, warnings=warnings)


def _differences(magnitudes: pd.DataFrame, stated: pd.DataFrame) -> pd.DataFrame:
    """Compare each run's sound magnitudes with the first run's and the catalogue's, event by event and type by type."""
    runs = list(magnitudes[are_sound(magnitudes)].groupby("run", sort=False))
    rows = []
    for at, (run, own) in enumerate(runs):
        for against, others in (*runs[: min(at, 1)], (CATALOGUE, stated)):
            pairs = own.merge(others, on=["event", "magnitude_type"], suffixes=("", "_other"))
            for kind, change in (pairs["magnitude"] - pairs["magnitude_other"]).groupby(pairs["magnitude_type"]):
                largest = change[change.abs().idxmax()]
                rows.append((run, against, kind, len(change), change.median(), change.abs().median(), largest))
    return pd.DataFrame(rows, columns=list(_DIFFERENCES)).astype(_DIFFERENCES)


def _of_amplitudes(found: Magnitudes, options: ScaleOptions) -> Iterator[Message]:
    for run, own in found.amplitudes.groupby("run", sort=False):
        counts = own["status"].value_counts().drop([AmplitudeStatus.USED, AmplitudeStatus.NO_TERMS], errors="ignore")
        if len(counts):
            template = (
                "In {run}, {count:,} of {total:,} amplitudes and durations give no magnitude: {reasons}. "
                "The layer `amplitudes` lists them."
            )
            reasons = ", ".join(f"{reason} ({count:,})" for reason, count in counts.items())
            yield Message(
                "amplitudes-unused", template, run=run, count=int(counts.sum()), total=len(own), reasons=reasons
            )
    rows = found.amplitudes
    if found.events.empty and (rows["status"] == AmplitudeStatus.BODY_WAVE).any():
        template = (
            "The amplitudes of body waves are not used. If a phase's are the largest of each record, name it as "
            "{@maximum_phases}."
        )
        yield Message("amplitudes-of-body-waves", template)
    if (waiting := rows["run"][rows["status"] == AmplitudeStatus.NO_TERMS].value_counts()).any():
        template = "Left out {count:#duration}, since each network has its own formula. Give yours as {@md_terms}."
        yield Message("durations-without-terms", template, count=int(waiting.max()))
    if (
        rows["trace_mm"].notna() & (rows["wave"] == Wave.MAXIMUM) & (rows["status"] == AmplitudeStatus.OTHER_UNIT)
    ).any():
        template = "Some amplitudes are lengths on a record. If that is a Wood-Anderson's, give {@plain_amplitudes=ML}."
        yield Message("amplitudes-on-record", template)
    used = (
        set(zip(found.stations["magnitude_type"], found.stations["station"], strict=True))
        if options.station_terms
        else ()
    )
    if idle := [f"{kind}:{code}" for kind, code in options.corrections() if (kind, code) not in used]:
        yield Message("station-terms-unused", "{@station_terms} names {idle:list}, with no such magnitude.", idle=idle)


def _of_magnitudes(magnitudes: pd.DataFrame) -> Iterator[Message]:
    for (run, status), own in magnitudes[~are_sound(magnitudes)].groupby(["run", "status"], sort=False):
        template = "In {run}, {count:#magnitude} with the status '{status}' count in no comparison and no b-value."
        yield Message("magnitudes-unsound", template, run=run, count=len(own), status=MagnitudeStatus(status).value)


def _of_differences(differences: pd.DataFrame) -> Iterator[Message]:
    is_far = (differences["against"] == CATALOGUE) & (differences["median_change"].abs() > _FAR_OFF)
    for row in differences[is_far].itertuples():
        template = (
            "In {run}, {kind} is a median of {change:+.1f} from the catalogue's. Check the amplitudes' unit: "
            "nanometres for micrometres, or a magnified trace for the ground, make a difference of 3."
        )
        yield Message("magnitudes-far-off", template, run=row.run, kind=row.magnitude_type, change=row.median_change)


def _of_series(catalogue: Catalogue, stated: pd.DataFrame, recomputed: pd.DataFrame, fewest: int) -> Iterator[Message]:
    if (untyped := int((stated["magnitude_type"] == UNTYPED).sum())) >= fewest:
        template = "{count:#magnitude} of the catalogue have no type. They are taken as one scale, named `untyped`."
        yield Message("magnitudes-untyped", template, count=untyped)
    undated = catalogue.events["event"][catalogue.events["time"].isna()]
    events = pd.concat([stated["event"], recomputed["event"]]).drop_duplicates()
    if count := int(events.isin(undated).sum()):
        template = "The periods leave out the magnitudes of {count:#event} with no time."
        yield Message("magnitudes-undated", template, count=count)
