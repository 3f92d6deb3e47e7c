"""`sootline serve`."""

from contextlib import suppress
from typing import Annotated

from typer import Context, Option

from .common import ArchiveOption, Author, OcrModel
from .terminal import say


def command(
    context: Context,
    port: Annotated[int, Option(metavar="N", min=0, max=65535, help="0 takes any free one.")] = 8000,
    host: Annotated[
        str, Option(metavar="ADDRESS", help="Where to listen. Any but loopback needs accounts.")
    ] = "127.0.0.1",
    allowed_hosts: Annotated[
        list[str] | None,
        Option("--allow-host", metavar="NAME", help="A name by which others reach it; may be repeated."),
    ] = None,
    public: Annotated[bool, Option("--public", help="Let anyone read without signing in.")] = False,
    upload_mb: Annotated[float, Option(metavar="N", min=0, help="The most for one upload.")] = 1024,
    base_layer: Annotated[
        str | None, Option(metavar="FILE.gpkg|URL", help="To draw under the map. An address has {z}, {x} and {y}.")
    ] = None,
    ocr_model: OcrModel = None,
    author: Author = None,
    archive: ArchiveOption = None,
) -> None:
    """With no accounts it serves this machine alone, and --author makes its changes."""
    from ..service.app import application, server
    from ..service.site import Served, Settings

    with Served(archive or context.obj, author=author) as store:
        is_new = not store.exists()
        app = application(store, Settings(host, tuple(allowed_hosts or ()), public, upload_mb, base_layer, ocr_model))
        _, run, address = server(app, port)
        say(f"Serving the {'new ' * is_new}archive {store.location} at {address} until Ctrl-C.", flush=True)
        with suppress(KeyboardInterrupt):
            run()
