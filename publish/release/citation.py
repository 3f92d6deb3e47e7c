"""How a release is to be cited, and its CITATION.cff in version 1.2.0 of the Citation File Format."""

import json
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date

from ...catalogue.names import checked_text
from ...errors import BadOption
from ...messages import Message

_DOI = re.compile(r"(?:https?://(?:dx\.)?doi\.org/|doi:)?(10\.\d{4,9}(?:\.\d+)?/[\w:/;.()\[\]\\-]+)", re.I | re.ASCII)
_URL = re.compile(r"https?://[!-~]+")
_SPDX_NAMES = (
    *(f"CC-BY{terms}-{v}" for terms in ("", "-SA", "-NC", "-ND", "-NC-SA", "-NC-ND") for v in ("3.0", "4.0")),
    *("CC0-1.0", "ODbL-1.0", "ODC-By-1.0", "PDDL-1.0", "CDLA-Permissive-1.0", "CDLA-Sharing-1.0", "etalab-2.0"),
    *("OGL-UK-3.0", "OGL-Canada-2.0", "NLOD-1.0", "MIT", "Apache-2.0", "BSD-2-Clause", "BSD-3-Clause", "Unlicense"),
)
"""The licences that are usual for data. The format's `license` takes nothing but SPDX's names."""
_NOT_PLAIN_IN_YAML = re.compile("[\x7f-\x9f\u2028\u2029\ufeff\ufffe\uffff]")


@dataclass(frozen=True)
class Citation:
    title: str
    authors: tuple[str, ...]
    tag: str
    revision: int
    date: date
    """The date of the revision, so that a release is the same whenever it is written."""
    licence: str | None
    doi: str | None

    def cff(self) -> str:
        message, terms = "If you use this catalogue, please cite it, and credit the sources in sources.csv.", {}
        if self.licence in _SPDX_NAMES:
            terms["license"] = self.licence
        elif self.licence and _URL.fullmatch(self.licence):
            terms["license-url"] = self.licence
        elif self.licence:
            message += f" Licence: {self.licence}"
        fields = {
            "message": message,
            "title": self.title,
            "abstract": f"An earthquake catalogue: revision {self.revision} of a Sootline archive.",
            "version": self.tag,
            "date-released": self.date.isoformat(),
            "doi": self.doi,
            **terms,
        }
        lines = [f"{key}: {_quoted(value)}" for key, value in fields.items() if value]
        people = dict.fromkeys("  - " + "\n    ".join(_author_fields(author)) for author in self.authors)
        return "\n".join(["cff-version: 1.2.0", "type: dataset", *lines, "authors:", *people, ""])


def checked_authors(authors: Sequence[str]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(checked_text(author, "author").strip() for author in authors))


def checked_licence(licence: str) -> str:
    """Return SPDX's spelling of a known licence, such as `CC-BY-4.0` for `cc by 4.0`, and any other as it is."""
    licence = checked_text(licence, "licence").strip()
    return next((name for name in _SPDX_NAMES if name.lower() == licence.lower().replace(" ", "-")), licence)


def checked_doi(doi: str) -> str:
    """Return a DOI without the address or the `doi:` that may stand before it."""
    if not (match := _DOI.fullmatch(doi.strip())):
        raise BadOption(Message("release-bad-doi", "'{doi}' is not a DOI, such as 10.5281/zenodo.1234.", doi=doi))
    return match[1]


def _author_fields(author: str) -> Iterator[str]:
    """Yield an author's fields. Only `Family, Given` is taken apart, since languages order names differently."""
    parts = [part.strip() for part in author.split(",")]
    if len(parts) == 2 and all(parts):
        yield from (f"family-names: {_quoted(parts[0])}", f"given-names: {_quoted(parts[1])}")
    else:
        yield f"name: {_quoted(author)}"


def _quoted(text: str) -> str:
    """Quote text for YAML, as a JSON string in which the characters that YAML refuses or folds are escaped."""
    return _NOT_PLAIN_IN_YAML.sub(lambda match: f"\\u{ord(match[0]):04x}", json.dumps(text, ensure_ascii=False))
