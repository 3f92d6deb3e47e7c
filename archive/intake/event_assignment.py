"""Assigns each event that a source mentions to a stored event or to a new one."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass

from ...catalogue.editions.alignment import Alignment, Match
from ...catalogue.editions.mentions import Mention
from ...catalogue.kinds import EventKey
from ...catalogue.rules import PERSON
from ...catalogue.source_batch import SourceBatch
from ...catalogue.times import MINUTE_US
from ...messages import Message
from ..ledger.ledger import Ledger
from ..ledger.record import Speaker
from .event_matching import EventMatcher, Fit, Witness, fit, is_one_event

_RIVAL_EVENTS = 3
"""If this many events with no times contradict their namesakes, their numbers may just have been used again."""
_WHICH_NAMESAKE = Message(
    "namesake-guessed",
    "several events have had this name, and no time tells which is meant; it was taken for that from the same folder, "
    "or else for the one that has the name now",
)

Fits = Mapping[Mention, list[Fit]]
"""For each mention that needs an event, how it fits each event of the same name, the likeliest first."""


@dataclass(frozen=True, eq=False)
class Edition:
    """What a source now says, aligned with what it said before, and how it is to be entered."""

    batch: SourceBatch
    source: int
    witness: Witness
    alignment: Alignment
    is_whole: bool = False
    """Whether it replaces all that its source said, so that a blank erases and a missing station is withdrawn."""
    same_events: bool | None = None
    """Whether events with no times are their namesakes although their readings differ. None asks the archivist."""
    events_met: int = 0
    """How many more of its events, which were stored in bulk, agree in time with their namesakes."""
    span: tuple[int | None, int | None] = None, None
    """The first and the last time in the file."""
    read_in: int | None = None
    """If the same bytes are being read again, the revision that first stored them. The file is no later for that."""
    faulty_from: int = 0
    """The source in which its newest fault first stood. A row from an earlier source may be on a faulty line now."""


class EventAssignment:
    """Assigns events to the mentions of all the sources that are entered in one ledger."""

    def __init__(self, ledger: Ledger) -> None:
        self._ledger, self._matcher = ledger, EventMatcher(ledger)
        self.events: dict[EventKey, EventKey] = {}
        """The event that each name, with its catalogue, was last taken to mean."""
        self.renamings: dict[tuple[EventKey, Speaker], str] = {}
        """By event and source, the new name that an edition in this ingest is about to give the event."""
        self.newcomers: dict[EventKey, tuple[SourceBatch, int]] = {}
        """The file and line that first spoke of each event that is new or renamed."""

    def find(self, edition: Edition, matches: list[Match]) -> dict[Mention, EventKey]:
        """Return the event of each mention in the new edition. The old edition's events must be loaded already."""
        assigned: dict[Mention, EventKey] = {}
        seeking, vacated = list[Mention](), set[EventKey]()
        for match in matches:
            stays, may_move = self._stays(edition.witness, match)
            if match.old and not stays:
                vacated.add(match.old.key)
            if match.old and match.new and stays:
                assigned[match.new] = match.old.key
            if match.new and may_move:
                seeking.append(match.new)

        def is_free(found: Fit) -> bool:
            """Say whether this file has no other row for the event, since two rows of one file are two events."""
            return not found.profile.is_spoken_of or found.profile.key in vacated

        self._matcher.look_up(match.new for match in matches if match.new)
        assigned |= _joined(
            edition, {each: [*filter(is_free, self._matcher.fits(each, edition.witness))] for each in seeking}
        )
        unassigned = defaultdict(list)
        for mention in (mention for mention in seeking if mention not in assigned):
            unassigned[mention.catalogue].append(mention)
        for catalogue, own in unassigned.items():
            assigned |= zip(own, self._ledger.new_events(catalogue, [mention.own_name for mention in own]), strict=True)
        for mention, key in assigned.items():
            self.events[mention.catalogue, mention.own_name] = key
            self._matcher.note(mention, key)
        for mention in (mention for mention in seeking if mention.name == mention.own_name):
            self.newcomers.setdefault(assigned[mention], (edition.batch, mention.lines[0]))
        return assigned

    def _stays(self, witness: Witness, match: Match) -> tuple[bool, bool]:
        """Say whether a row may stay with the event that it had, and whether it may join another instead."""
        ledger, old, new = self._ledger, match.old, match.new
        if old is None or new is None:
            return False, True
        every = (
            said for record in (ledger.events[old.key], *ledger.filed_under(old.key)) for said in record.statements
        )
        others = [
            said
            for said in every
            if said["event_identity"] == old.identity and said["speaker"] not in (PERSON, witness.speaker)
        ]
        if not others:
            is_merged = ledger.root(old.key) != old.key or bool(ledger.parts(old.key)[1:])
            return True, (match.is_renamed or old.time != new.time) and not is_merged
        found = fit(new, self._matcher.profile(old.key, witness), witness)
        if not match.is_renamed:
            stays = not witness.is_page or is_one_event(new, found, witness)
        elif any(self.renamings.get((old.key, said["speaker"]), said["called"]) == new.name for said in others):
            stays = True
        else:  # Rows that are numbered anew are the earthquakes that they were, as far as their times can show it.
            stays = old.time == new.time and found.apart_us is not None and found.apart_us <= 2 * MINUTE_US
        return stays, not stays


def _joined(edition: Edition, fits: Fits) -> dict[Mention, EventKey]:
    """Return the namesake that each mention joins, if any. How well the whole file fits bears on each mention."""
    witness, firsts = edition.witness, {mention: own[0] for mention, own in fits.items() if own}
    compared = [found for mention, found in firsts.items() if not mention.is_named and found.agreeing + found.differing]
    dated = [is_one_event(mention, found, witness) for mention, found in firsts.items() if found.apart_us is not None]
    whole = {
        "is_retyped": sum(not found.is_contradicted for found in compared) >= max(2, len(compared) / 2),
        "is_same_series": edition.events_met + sum(dated) >= max(3, 4 * dated.count(False)),
    }
    are_others = _are_other_events(
        edition, {mention: found for mention, found in firsts.items() if found.apart_us is None}
    )
    # Where one file ends and the next begins in the same minute, the least difference makes two earthquakes.
    is_only_touching = len(firsts) == 1 and not edition.events_met and edition.span[0] != edition.span[1]
    seams = {
        mention for mention in firsts if is_only_touching and not mention.is_named and mention.time in edition.span
    }
    choices = [
        (0 if mention.is_named else found.differing - found.agreeing, rank, mention, found)
        for mention, own in fits.items()
        for rank, found in enumerate(own)
        if is_one_event(mention, found, witness, **whole)
        and not (mention in seams and found.differing + found.unread)
        and not (are_others and found.apart_us is None and found.profile.readings)
    ]
    joined: dict[Mention, EventKey] = {}
    taken: set[EventKey] = set()
    for *_, mention, found in sorted(choices, key=lambda choice: choice[:2]):
        if mention not in joined and found.profile.key not in taken:
            taken.add(joined.setdefault(mention, found.profile.key))
            if found.apart_us is None and fits[mention][1:] and not found.agreeing:
                edition.batch.notice(_WHICH_NAMESAKE, mention.lines[:1])
    return joined


def _are_other_events(edition: Edition, undated: Mapping[Mention, Fit]) -> bool:
    """Say whether a file's untimed events share only their numbers with stored ones. In doubt, give it a fault."""
    if edition.same_events is not None or edition.witness.is_page:
        return edition.same_events is False and sum(each.differing - each.agreeing for each in undated.values()) > 0
    rivals = [mention for mention, found in undated.items() if found.differing >= 2 and found.is_contradicted]
    if len(rivals) >= _RIVAL_EVENTS and 2 * len(rivals) > len(undated):
        template = (
            "{count:,} events have the names of others, but other readings, and no times to tell by. "
            "Give {@new=True} if they are other earthquakes, "
            "or {@same_events=True} if these are other readings of the same"
        )
        edition.batch.fault(rivals[0].lines[0], Message("namesakes-contradicted", template, count=len(rivals)))
    return False
