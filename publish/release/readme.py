"""The README of a release."""

import re
from collections.abc import Mapping

import pandas as pd

from ...messages import counted
from ...version import __version__
from .citation import Citation

_TABLES = {
    "origins": "Every origin of each event, with its agency. `preferred` marks the catalogue's.",
    "magnitudes": "Every magnitude of each event, likewise.",
    "readings": "The readings, each with the file and line that it came from. A loose one has no event.",
    "stations": "The stations' epochs.",
    "clocks": "The stations' clock records. They are not applied to the readings' times.",
    "models": "The velocity models.",
    "residuals": "The travel-time residuals that sources give.",
    "differentials": "The differential times between events.",
    "decisions": "What people decided, with who did so and why.",
    "dismissals": "The findings of the proof-reading that were looked into and dismissed.",
    "revisions": "The archive's history up to this release.",
    "sources": "Each source file, with its credit and its SHA-256. The files themselves are in the archive.",
}


def readme(citation: Citation, catalogues: Mapping[str, pd.DataFrame], tables: Mapping[str, pd.DataFrame]) -> str:
    """Write the README's text. `catalogues` has each catalogue's events, under the stem of its files' names."""
    title, link = _plain(citation.title), f" <https://doi.org/{citation.doi}>" if citation.doi else ""
    lines = [
        f"# {title}",
        "",
        f"This is release {_plain(citation.tag)}, which is revision {citation.revision} of its archive. "
        f"It was written by Sootline {__version__}.",
        "",
        f"Cite it as: {_plain('; '.join(citation.authors))} ({citation.date.year}). {title}, "
        f"version {_plain(citation.tag)}.{link}",
        "",
        f"Licence: {_plain(citation.licence)}" if citation.licence else "No licence is stated.",
        "",
        "| File | What it holds |",
        "|---|---|",
    ]
    for stem, events in catalogues.items():
        lines.append(
            f"| `{stem}.csv`, `{stem}.gpkg`, `{stem}.xml` | {counted(len(events), 'event')} "
            f"({events['latitude'].count():,} located) with their preferred origins and magnitudes, "
            "as CSV, GeoPackage and QuakeML. |"
        )
    lines += [f"| `{name}.csv` | {_TABLES[name]} |" for name in tables]
    lines += [
        "| `runs.json` | The options of each run. An origin of type `run` has a run as its agency. |",
        "| `CITATION.cff` | The citation, for reference managers and repositories. |",
        "| `SHA256SUMS` | The checksums of these files, which `sha256sum -c SHA256SUMS` checks. |",
        "",
        "Times are UTC, positions are WGS84, and depths are in km below sea level. An event with no time of its",
        "own has that of its first reading. In CSV, text that a spreadsheet would take for a formula has an",
        "apostrophe before it.",
    ]
    if len(credits := tables["sources"]["credit"].dropna().unique()):
        lines += ["", "## Credits", "", *(f"- {_plain(credit)}" for credit in credits)]
    return "\n".join(lines) + "\n"


def _plain(text: str) -> str:
    """Put a user's text on one line, and escape what Markdown would take for markup."""
    return re.sub(r"[\\`*\[\]<>#~]|&(?=#?\w+;)|\b_|_\b", r"\\\g<0>", re.sub(r"[\s\x00-\x1f]+", " ", text).strip())
