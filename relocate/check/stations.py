"""Words the findings about a station that disagrees with all the others, and about two that are exchanged."""

from ...catalogue.observations import Observations
from ...catalogue.statuses import FindingKind
from ...messages import Message
from ..bad_clocks.stations import code_of
from .finding import Finding


def findings(observations: Observations, odd: list[int]) -> list[Finding]:
    """Give a finding to each station of `odd_ones`."""
    found = []
    for station, other in zip(odd, odd[::-1], strict=True):
        if station == other:
            template = (
                "the other stations agree only without this one; check its position, its corrections and its column"
            )
            reason = Message("check-odd-station", template)
        else:
            template = (
                "its readings and those of {other} fit far better in each other's place; "
                "check their columns and positions"
            )
            reason = Message("check-exchanged-stations", template, other=code_of(observations, other))
        reading = observations.rows["reading"][observations.row_stations == station].iloc[0]
        found.append(Finding(reading, reason, FindingKind.STATION))
    return found
