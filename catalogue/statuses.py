"""The codes in the tables of runs, checks and comparisons. A member's value is the words that a table holds.

Stored runs are compared with their repeats to the last letter, and dismissals are named after a finding's kind, so the
words of a released code never change. Logic compares a whole cell with a member, and never looks inside the words.
"""

from collections.abc import Iterable
from enum import StrEnum


class Status(StrEnum):
    """Why an event of a run has no position, or what to know about the one that it has.

    The column `status` holds `OK` alone, or else all the others that apply. Some have parameters, which `filled` takes.

    >>> joined([Status.TOO_FEW_STATIONS.filled(count=2, needed=3), Status.UNPLACED_STATIONS])
    'too few stations: 2 of the 3 needed; others have no position'
    """

    OK = "ok"
    NOT_PUBLISHED = "no published location"
    NOT_EXISTING = "not existing"  # Only exports say this, of an event of that type.
    TOO_FEW_STATIONS = "too few stations: {count} of the {needed} needed"
    UNPLACED_STATIONS = "others have no position"
    ON_ONE_LINE = "the stations are on one line"

    # The gate, which every method passes through
    POOR_FIT = "its readings do not fit"
    MOSTLY_REJECTED = "too many of its readings are rejected"
    UNCONSTRAINED = "its position is not constrained"
    HAS_RIVAL = "a mirror solution fits about as well"
    UNCONFIRMED = "too few readings confirm it, once others are rejected or renamed"
    BEYOND_MODEL = "too far from its stations for a flat Earth"

    # hypo, bayes and jhd
    RAN_AWAY = "no solution: it runs away from the stations"
    TOO_FEW_IN_TAPER = "too few readings inside the distance taper"
    MAY_BE_MIRRORED = "the stations are on one line, so it may lie on their other side"
    DEPTH_AS_ASKED = "depth fixed as asked"
    DEPTH_UNRESOLVED = "depth fixed: the data cannot tell it"
    DEPTH_AT_GROUND = "depth fixed at the ground"
    DEPTH_AT_BOTTOM = "depth fixed at the deepest allowed"
    IN_FLUID = "in a fluid layer of the model, where no S begins"

    # omori
    NO_K_FITS = "no k fits these times"
    SPHERES_APART = "no depth: the spheres do not meet"

    # fitness, posterior and swarm
    AT_GRID_EDGE = "at the grid's edge"
    NO_CELL_WITHIN = "no cell fits within {max_rms_s:g} s"
    NO_CELL_FITS_ALL = "no cell fits all its readings"

    # dd
    NO_START = "no location to start from"
    NO_NEIGHBOUR = "no neighbour within {within_km:g} km shares {readings} readings"
    START_IN_DOUBT = "its start cannot be trusted"

    # match
    TOO_FEW_STAND_INS = "too few of its stations have a stand-in"
    NO_MATCH = "no modern event matches within {max_rms_s:g} s"

    def filled(self, **parameters: float) -> str:
        """Return the status's words with its parameters in them."""
        return self.value.format(**parameters)


def joined(statuses: Iterable[str]) -> str:
    """Return the cell of an event that has these statuses, which is `ok` if it has none."""
    return "; ".join(statuses) or Status.OK.value


class FindingKind(StrEnum):
    """What `check` suspects of a reading or its event."""

    UNKNOWN_STATION = "unknown station"
    EPOCH = "epoch"
    S_BEFORE_P = "S before P"
    ORIGIN = "origin"
    DUPLICATE = "duplicate"
    STATION = "station"
    CLOCK = "clock"
    SWAPPED = "swapped"
    SLIP = "slip"
    MISFIT = "misfit"
    PHASE = "phase"
    MODEL = "model"
    LOOSE = "loose"
    FAULT = "fault"


class ShiftVerdict(StrEnum):
    """Whether a group of events moved as a whole from one run to another."""

    TOO_FEW_EVENTS = "too few events"
    WITHIN_CHANCE = "within chance"
    WITHIN_ERRORS = "within the errors"
    BEYOND_CHANCE_ONLY = "beyond chance, but within the errors"
    BEYOND_CHANCE_NO_ERRORS = "beyond chance; no errors to judge by"
    BEYOND_ERRORS = "beyond the errors"
    SCATTERED = "small, but most events moved beyond their errors"
