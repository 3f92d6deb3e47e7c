"""`sootline amend`."""

from typing import Annotated, Any

from typer import Argument, Context, Option

from ..errors import BadOption
from ..messages import Message
from .common import ArchiveOption, Author, CatalogueOption, DryRun, opened
from .outcome import Elevation, Force, Latitude, Longitude, Settings, report, values_of
from .terminal import print_table, say, warn

_USAGE = Message(
    "amend-usage", "Give EVENT STATION PHASE for a reading, EVENT alone, --station CODE, or --readings and a selection."
)


def command(
    context: Context,
    event: Annotated[str | None, Argument(help="Alone, it is the event that is amended.")] = None,
    station: Annotated[str | None, Argument()] = None,
    phase: Annotated[str | None, Argument()] = None,
    *,
    message: Annotated[str, Option("--message", "-m", metavar="TEXT", help="Why, for the log.")],
    seconds: Annotated[str | None, Option(metavar="S", help="The right S-P.")] = None,
    time: Annotated[
        str | None, Option(metavar="T", help="The right time of an arrival or an event, with its zone.")
    ] = None,
    weight: Annotated[float | None, Option(metavar="W", help="The right weight, from 0 to 1.")] = None,
    latitude: Latitude = None,
    longitude: Longitude = None,
    depth_km: Annotated[str | None, Option(metavar="KM", help="An event's right depth.")] = None,
    magnitude: Annotated[str | None, Option(metavar="M", help="An event's right magnitude.")] = None,
    elevation_m: Elevation = None,
    settings: Settings = None,
    withdraw: Annotated[bool, Option("--withdraw", help="Take it out of use.")] = False,
    add: Annotated[bool, Option("--add", help="Enter one that no file has.")] = False,
    restore: Annotated[
        bool, Option("--restore", help="Take back its amendments, and use what its sources say.")
    ] = False,
    repeat: Annotated[int, Option(metavar="N", help="Which one, from 0, if the event has this reading twice.")] = 0,
    stations: Annotated[
        list[str] | None, Option("--station", metavar="CODE", help="The station to amend, or that of the --readings.")
    ] = None,
    at: Annotated[str | None, Option(metavar="T", help="A date within the station's epoch, if it has several.")] = None,
    readings: Annotated[
        bool, Option("--readings", help="Amend all the readings that the next options select.")
    ] = False,
    phases: Annotated[
        list[str] | None, Option("--phase", metavar="PHASE", help="Select readings of this phase.")
    ] = None,
    events: Annotated[
        list[str] | None, Option("--event", metavar="EVENT", help="Select this event's readings.")
    ] = None,
    start: Annotated[str | None, Option(metavar="T", help="Select readings from this date or time on.")] = None,
    end: Annotated[str | None, Option(metavar="T", help="Select readings before this date or time.")] = None,
    file: Annotated[str | None, Option(metavar="NAME", help="Select the readings from this stored file.")] = None,
    shift_s: Annotated[float | None, Option("--shift", metavar="S", help="Add this to the selected times.")] = None,
    force: Force = False,
    dry_run: DryRun = False,
    catalogue: CatalogueOption = None,
    author: Author = None,
    archive: ArchiveOption = None,
) -> None:
    """The amendment holds through later editions of its file. The old value stays in the history, and earlier runs
    still repeat.

    \b
    sootline amend E12 OWK S-P --seconds 0.8 -m "Read again"
    sootline amend E12 --time 1972-03-04T05:08Z --set type=explosion -m "Quarry"
    sootline amend --station OWK --elevation-m 1040 -m "Surveyed"
    sootline amend --readings --station OWK --start 1972 --end 1973 --weight 0 -m "Loose pen"
    """
    place = {"latitude": latitude, "longitude": longitude, "depth_km": depth_km, "elevation_m": elevation_m}
    values = values_of(settings, seconds=seconds, time=time, weight=weight, magnitude=magnitude, **place)
    given: dict[str, Any] = {"message": message, "values": values, "withdraw": withdraw, "restore": restore}
    is_selection = (
        readings or bool(phases or events or start or end or file or shift_s) or (weight is not None and event is None)
    )
    if (is_selection and (event or add or at)) or (event and (stations or at)) or (station is None) != (phase is None):
        raise BadOption(_USAGE)
    with opened(context, archive, author) as store:
        if event is not None and station is not None and phase is not None:
            key: dict[str, Any] = {"repeat": repeat, "catalogue": catalogue}
            done = store.amend_reading(event, station, phase, add=add, force=force, dry_run=dry_run, **key, **given)
        elif event is not None:
            done = store.amend_event(event, add=add, force=force, catalogue=catalogue, dry_run=dry_run, **given)
        elif is_selection:
            chosen: dict[str, Any] = {
                "station": stations or None,
                "phase": phases or None,
                "events": events or None,
                "start": start,
                "end": end,
            }
            done = store.amend_readings(
                file=file, shift_s=shift_s, force=force, catalogue=catalogue, dry_run=dry_run, **chosen, **given
            )
        elif stations and not stations[1:]:
            done = store.amend_station(stations[0], at=at, add=add, dry_run=dry_run, **given)
        else:
            raise BadOption(_USAGE)
    if phase is None or dry_run:
        report(done, dry_run=dry_run)
    else:
        for notice in done.notices:
            warn(notice)
        print_table(done.diff)
        say(f"\nRevision {done.revision}: {message}")
