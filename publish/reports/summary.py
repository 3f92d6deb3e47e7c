"""A comparison's numbers and a run's settings as text, alike for the terminal, the service and the reports."""

from typing import Any

import pandas as pd

from ...messages import listed
from ...relocate.compare import Comparison


def summary_table(comparison: Comparison) -> pd.DataFrame:
    """Summarise a comparison as text, with a column for each run. Rows that no run has a value for are left out."""
    summary, first = comparison.summary, comparison.runs[0].name
    rows = {
        "Method": ("method", "{}"),
        "Events": ("events", "{:,}"),
        "Located": ("located", "{:,}"),
        "Median depth, km": ("median_depth_km", "{:z.2f}"),
        "Median RMS, s": ("median_rms_s", "{:.3f}"),
        "Median 90 % radius, km": ("median_radius90_km", "{:.3f}"),
        "Median distance from the network's centre, km": ("median_from_centre_km", "{:z.2f}"),
        f"Within {comparison.cluster_km:g} km of the centre, %": ("near_centre_percent", "{:.1f}"),
        f"Also located in {first}": ("common", "{:,}"),
        "Of those, paired by time and place": ("paired_by_time_and_place", "{:,}"),
        "Epicentre shift, median, km": ("median_shift_km", "{:.3f}"),
        "Epicentre shift, 90th percentile, km": ("shift90_km", "{:.3f}"),
        "Depth shift, median, km": ("median_depth_shift_km", "{:.3f}"),
        "Depth shift, 90th percentile, km": ("depth_shift90_km", "{:.3f}"),
        "Mean shift east, km": ("mean_east_km", "{:+z.3f}"),
        "Mean shift north, km": ("mean_north_km", "{:+z.3f}"),
        "Mean shift down, km": ("mean_down_km", "{:+z.3f}"),
        "Epicentres moved beyond the 90 % errors, %": ("beyond_errors_percent", "{:.1f}"),
    }
    lines = []
    for label, (column, form) in rows.items():
        cells = _cells(summary[column], form)
        if column == "common":
            cells[0] = ""
        elif column == "paired_by_time_and_place" and not summary[column].any():
            continue
        if any(cells):
            lines.append([label, *cells])
    return pd.DataFrame(lines, columns=["", *summary["run"]], dtype="str")


def swarm_table(comparison: Comparison) -> pd.DataFrame:
    columns = {
        "Run": ("run", "{}"),
        "Swarm": ("swarm", "{}"),
        "Events": ("events", "{:,}"),
        "Mean shift, km": ("mean_shift_km", "{:z.2f}"),
        "Azimuth": ("azimuth_deg", "{:.0f}"),
        "Chance, km": ("chance90_km", "{:z.2f}"),
        "Error, km": ("error90_km", "{:z.2f}"),
        "Beyond it, %": ("beyond_errors_percent", "{:.0f}"),
        "The mean shift is": ("verdict", "{}"),
        "Down, km": ("mean_down_km", "{:+z.2f}"),
        "That is": ("depth_verdict", "{}"),
    }
    return _formatted(comparison.swarms, columns)


def event_table(shifts: pd.DataFrame) -> pd.DataFrame:
    columns = {
        "Event": ("event", "{}"),
        "Run": ("run", "{}"),
        "Swarm": ("swarm", "{}"),
        "Shift, km": ("shift_km", "{:z.2f}"),
        "Azimuth": ("azimuth_deg", "{:.0f}"),
        "90 % error, km": ("error90_km", "{:z.2f}"),
        "The epicentre's shift is": ("verdict", "{}"),
        "Down, km": ("down_km", "{:+z.2f}"),
        "That is": ("depth_verdict", "{}"),
    }
    words = {True: "beyond the errors", False: "within the errors"}
    excess_km = shifts["down_km"].abs() - shifts["depth_error90_km"]
    in_depth = (excess_km > 0).map(words).where(excess_km.notna())
    return _formatted(shifts.assign(verdict=shifts["beyond_errors"].map(words), depth_verdict=in_depth), columns)


def _formatted(table: pd.DataFrame, columns: dict[str, tuple[str, str]]) -> pd.DataFrame:
    """Format columns under their headings, and leave out those that are empty."""
    text = {label: _cells(table[name], form) for label, (name, form) in columns.items()}
    return pd.DataFrame({label: cells for label, cells in text.items() if any(cells) or table.empty}, dtype="str")


def _cells(values: pd.Series, form: str) -> list[str]:
    return ["" if pd.isna(value) else form.format(value) for value in values]


def settings_in_words(settings: dict[str, Any]) -> str:
    """List the settings that have a value, as in `k 2.5, plain`."""
    words = []
    for name, value in settings.items():
        if isinstance(value, dict):
            words.append(f"{name} ({settings_in_words(value)})")
        elif isinstance(value, list | tuple):
            words += [f"{name} {listed(value, 12).replace(', ', ' ')}"] if value else []
        elif value is not None and value is not False:
            words.append(name if value is True else f"{name} {value}")
    return ", ".join(words)
