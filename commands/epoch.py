"""`sootline epoch`."""

from typing import Annotated

from typer import Argument, Context

from .common import ArchiveOption, Author, DryRun, Message, opened
from .outcome import Elevation, Latitude, Longitude, Settings, report, values_of


def command(
    context: Context,
    station: str,
    start: Annotated[str, Argument(help="The date or time at which the new epoch begins.")],
    latitude: Latitude = None,
    longitude: Longitude = None,
    elevation_m: Elevation = None,
    settings: Settings = None,
    dry_run: DryRun = False,
    message: Message = None,
    author: Author = None,
    archive: ArchiveOption = None,
) -> None:
    """What is not given stays as it was, but a station that has moved does not keep its corrections."""
    values = values_of(settings, latitude=latitude, longitude=longitude, elevation_m=elevation_m)
    with opened(context, archive, author) as store:
        report(store.epoch(station, start, values=values, message=message, dry_run=dry_run), dry_run=dry_run)
