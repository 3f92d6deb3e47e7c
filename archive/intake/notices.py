"""Tells the archivist where a file meets a person's decision or another source's word."""

from collections import defaultdict
from collections.abc import Sequence
from math import hypot
from typing import Any

from ...catalogue import rules
from ...catalogue.editions.alignment import Pair
from ...catalogue.frames import Row
from ...catalogue.kinds import EVENT, READING, STATION, Kind
from ...catalogue.labels import label, spelt
from ...catalogue.rules import PERSON, WITHDRAWN
from ...catalogue.source_batch import NO_LINE, SourceBatch
from ...earth.geodesy import offset_km
from ...messages import listed
from ..ledger.ledger import Ledger, Record, Speaker

_MOST_NAMED = 20


class Remarks:
    """On one file. Those that gather several records are made by `finish`."""

    def __init__(self, ledger: Ledger, batch: SourceBatch) -> None:
        self._ledger, self._batch, self._named = ledger, batch, 0
        self._gathered: dict[str, dict[str, None]] = defaultdict(dict)

    def finish(self) -> None:
        for text, names in self._gathered.items():
            self._batch.notice(text.format(listed(names)))

    def _notice(self, text: str, row: Row) -> None:
        self._batch.notice(text, [row.get("line", NO_LINE)])

    def on_decisions(self, record: Record, said: Row, changed: Sequence[str]) -> None:
        if not record.decisions:
            return
        decisions = record.decisions
        if record.kind is EVENT:  # Another agency's origin is no new edition of the amended one.
            decisions = rules.for_origin(decisions, said.get("agency"))
        amended = {name: own["value"] for name, own in decisions.items() if name in said and own["value"] != said[name]}
        amended.pop("precision_s", None)
        news = [name for name in changed if name in amended or (WITHDRAWN in record.decisions and name in said)]
        if news and (self._named < _MOST_NAMED):
            self._named += 1
            values = ", ".join(f"{name} {spelt(record.kind, name, said[name])}" for name in news)
            decided = ", ".join(spelt(record.kind, name, amended[name]) for name in news if name in amended)
            outcome = "was withdrawn" if WITHDRAWN in record.decisions else f"was amended to {decided}"
            self._notice(
                f"{record.kind.name} {label(record.kind, said)} now has {values}, but {outcome} in the archive; "
                "the amendment stands until it is changed, or taken back with `amend --restore`",
                said,
            )
        elif news:
            self._notice("it changes a value that was amended in the archive; the amendment stands", said)
        elif amended or WITHDRAWN in record.decisions:
            self._notice("amended in the archive since; the amendment stands", said)

    def on_rivals(self, record: Record, speaker: Speaker, old: Row | None, changed: Sequence[str]) -> None:
        kind, said = record.kind, record.said_by(speaker)
        assert said is not None
        if kind is STATION and (before := record.stored) and _apart_km(before, said) > 1 and _is_news(old, changed):
            advice = "if it was resited, or its code reused, give each site a start and an end instead"
            self._notice(f"moves a station by over 1 km for all time; {advice}", said)
        for rival in (other for other in rules.standing(record.statements) if other is not said):
            if not (fields := [name for name in rules.disputed(kind, said, rival) if old is None or name in changed]):
                continue
            if all(name in record.decisions for name in fields):  # Neither is in use.
                continue
            is_together = rival["stated"] == said["stated"] and all(
                rules.stated_in(rival, n) == said["stated"] for n in fields
            )
            if is_together and kind in (STATION, READING):  # No order among the files could settle it.
                cause = f"{kind.name} {label(kind, said)} has other values in {self._ledger.file_name(rival)}"
                self._batch.fault(said.get("line"), cause)
            elif rules.latest(kind, [said, rival], fields[0]) is rival and not is_together:
                whose = "a person's entry" if rival["speaker"] == PERSON else f"the pick on {self._name(rival)}"
                self._notice(f"differs from {whose}, which stands", said)
            elif rules.latest(kind, record.statements[::-1], fields[0]) is said or is_together:
                if "region" in said:  # A typist sees no list of changes.
                    was, now = (
                        ", ".join(f"{name} {spelt(kind, name, row[name])}" for name in fields) for row in (rival, said)
                    )
                    self._notice(
                        f"{label(kind, said)} has {now} here, which overrides {was} in {self._ledger.file_name(rival)}",
                        said,
                    )
                elif kind is EVENT:
                    self._notice(
                        f"differs on events from {self._name(rival)}; both are kept, and `prefer` chooses between them",
                        said,
                    )
                else:
                    self._notice(
                        f"replaces the {kind.name}s from {self._name(rival)}, which are kept, and listed by `check`",
                        said,
                    )

    def _name(self, statement: Row) -> str:
        return self._ledger.sources[statement["source"]]["name"] if "source" in statement else "a person's entry"

    def on_blanks(self, pair: Pair, said: Row) -> None:
        assert pair.new is not None
        for name in (name for name in pair.kind.values if name in said and name not in pair.new):
            if name not in ("notes", "weight") or (said[name] != 1 and name == "weight"):
                self._gathered["where it leaves {} blank, the stored values stay; with --replaces a blank erases"][
                    name
                ] = None

    def on_missing(self, kind: Kind, old: Row) -> None:
        what = "column for {}, whose readings stay" if kind is READING else f"{kind.name} {{}}, which will stay"
        self._gathered[f"it no longer has the {what}; --replaces would withdraw them"][old["station"]] = None

    def on_lapse(self, record: Record, old: Row) -> None:
        if record.decisions and WITHDRAWN not in record.decisions and not rules.standing(record.statements):
            text = (
                "it no longer has {}, on which a person has decided something; that will hold again if they come back"
            )
            self._gathered[text][label(record.kind, old)] = None

    def on_loosed(self, said: Row) -> None:
        self._notice("its new time is far from the rest of its event, so it is loose again until `associate`", said)

    def on_kept_event(self, old: Row) -> None:
        text = (
            "it no longer has the event {}, which stays for the readings that a person added; `amend` can withdraw it"
        )
        self._gathered[text][old["called"]] = None


def _is_news(old: Row | None, changed: Sequence[str]) -> bool:
    return old is None or bool({"latitude", "longitude"}.intersection(changed))


def _apart_km(a: Row, b: Row) -> Any:
    return hypot(*offset_km(a["latitude"], a["longitude"], b["latitude"], b["longitude"]))
