"""Uploads wait outside the archive until their preview has been looked at."""

import hashlib
import re
import secrets
import shutil
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from fastapi import APIRouter, Response, UploadFile

from ...catalogue.changes import in_words
from ...catalogue.pages import KNOWN
from ...catalogue.receipts import Ingested
from ...errors import BadInput, BadOption, Fault, NotFound, SootlineError
from ...ingest.declared import DATE_ORDERS
from ...ingest.formats import PROGRAMS
from ...ingest.images import checked
from ...messages import Message, Option, counted
from ...scans import is_image
from ..site import Visit
from ..tasks import Outcome
from ..web.fields import Posted
from ..web.rendering import link, page, rows_of, see

router = APIRouter()
_KEPT_S, _PREVIEW_ROWS, _OVERRIDDEN_ROWS = 86_400, 8, 500
_SETTINGS: dict[str, Callable[[str], Any]] = {
    "timezone": str,
    "century": int,
    "date_order": str,
    "crs": str,
    "encoding": str,
    "format": str,
}
_SETTINGS |= {"vp_vs": float, "catalogue": str, "replaces": str, "message": str, "agency": str}
_SETTINGS |= dict.fromkeys(
    ("new", "same_events", "keep_going"), lambda text: text.lower() in ("true", "1", "yes", "on")
)
_OF_SCANS = dict.fromkeys(KNOWN, str) | {"dpi": float, "paper_speed_mm_s": float}


class Staged:
    """The files of one upload, which wait under their own names in a folder that only their user can name."""

    def __init__(self, visit: Visit, token: str) -> None:
        self._visit, self.token = visit, token
        digest = hashlib.sha256(f"{visit.user.name}/{token}".encode()).hexdigest()
        self._folder = visit.site.scratch / f"upload-{digest}"

    @classmethod
    def of(cls, visit: Visit, files: Sequence[UploadFile]) -> "Staged":
        """Stage some files, and clear away the uploads that have waited for over a day."""
        for old in visit.site.scratch.glob("upload-*"):
            if old.stat().st_mtime < time.time() - _KEPT_S:
                shutil.rmtree(old, ignore_errors=True)
        staged = cls(visit, secrets.token_hex(12))
        for number, file in enumerate(file for file in files if file.filename):
            name = re.sub(r"[\x00-\x1f]", "", re.split(r"[/\\]", file.filename or "")[-1]).encode(errors="replace")
            path = staged._folder / f"{number:04d}" / (name[-200:].decode(errors="ignore").lstrip(".") or "file")
            path.parent.mkdir(parents=True)
            with path.open("wb") as stream:
                shutil.copyfileobj(file.file, stream)
        if not staged._folder.exists():
            raise BadOption(Message("upload-is-empty", "Choose at least one file."))
        return staged

    @property
    def parted(self) -> tuple[list[Path], list[Path], Path | None]:
        """The images, the other files, and the form if one is among them."""
        if not (paths := sorted(self._folder.glob("*/*"))):
            template = "That upload has been stored, or has expired. Upload the files again."
            raise NotFound(Message("upload-expired", template))
        forms = [path for path in paths if path.suffix.lower() == ".toml"]
        if len(forms) > 1 or forms == paths:
            template = "Upload one form, together with the tables or the pages that it describes."
            raise BadOption(Message("upload-needs-one-form", template))
        images = [path for path in paths if _is_image(path)]
        return images, [path for path in paths if path not in (*images, *forms)], forms[0] if forms else None

    def ingest(self, given: Mapping[str, str], dry_run: bool) -> Ingested:
        images, others, form = self.parted
        with self._without_folders():
            known_of(given)  # So that a preview shows the mistakes in what is said of scans, too.
            return self._visit.archive.ingest(
                *others, *images, form=form, use_folders=False, dry_run=dry_run, **_typed(given, _SETTINGS)
            )

    def store(self, given: Mapping[str, str]) -> Outcome:
        (images, others, form), archive, said = self.parted, self._visit.archive, []
        outcome, known = Outcome("/scans"), known_of(given)
        with self._without_folders():
            if others:
                done = archive.ingest(*others, form=form, use_folders=False, **_typed(given, _SETTINGS))
                outcome = Outcome(f"/history/{done.revision}" if done.revision else "/history", notices=done.notices)
                said.append(
                    f"Revision {done.revision}: {in_words(done.changes)}." if done.revision else "Nothing was new."
                )
            if images:
                shelved = archive.scan_add(
                    *images, form=None if others else form, message=given.get("message") or None, **known
                )
                if shelved.faults:
                    raise BadInput(shelved.faults)
                said.append(f"Added {counted(shelved.pages_added, 'page')}.")
                first = f"/desk/{next(iter(shelved.images.values()))}/1"
                outcome.link = first if len(images) == 1 else link("/scans", volume=known.get("volume"))
        self.discard()
        return Outcome(outcome.link, " ".join(said), list(map(self.plain, outcome.notices)))

    def discard(self) -> None:
        shutil.rmtree(self._folder, ignore_errors=True)

    def plain(self, text: str) -> str:
        """Take the server's folders out of a text. A message keeps its code and its options."""
        return self._cleaned(text)

    def _cleaned(self, value: Any) -> Any:
        if isinstance(value, Message):
            parts = [
                [part.keyword, self._cleaned(part.value)] if isinstance(part, Option) else self._cleaned(part)
                for part in value.parts
            ]
            parameters = {name: self._cleaned(item) for name, item in value.parameters.items()}
            return Message.from_json({"code": value.code, "parts": parts, "parameters": parameters})
        if isinstance(value, list | tuple):
            return list(map(self._cleaned, value))
        if isinstance(value, str | Path):
            return re.sub(re.escape(str(self._folder)) + r".\d{4}.", "", str(value))
        return value

    @contextmanager
    def _without_folders(self) -> Iterator[None]:
        """Have the errors of a block name the files as their user does."""
        try:
            yield
        except BadInput as error:
            raise BadInput(Fault(self.plain(f.file), f.line, self.plain(f.cause)) for f in error.faults) from None
        except SootlineError as error:
            error.args = (self.plain(error.message),)
            raise


def _is_image(path: Path) -> bool:
    with path.open("rb") as stream:
        return is_image(stream.read(8))


def known_of(given: Mapping[str, str]) -> dict[str, Any]:
    """Return what a web form says of scans, such as their station and date, once it is checked."""
    return checked(_typed(given, _OF_SCANS))


def _typed(given: Mapping[str, str], kinds: Mapping[str, Callable[[str], Any]]) -> dict[str, Any]:
    """Convert the fields that were filled in, each by its own function."""
    values = {}
    for name in (name for name in kinds if given.get(name, "").strip()):
        try:
            values[name] = kinds[name](given[name].strip())
        except ValueError:
            template = "{option} takes a number, not '{text}'."
            raise BadOption(Message("field-takes-a-number", template, option=Option(name), text=given[name])) from None
    return values


@router.get("/upload")
def choose(visit: Visit) -> Response:
    return page(visit.request, "upload", limit_mb=visit.site.settings.upload_mb)


@router.post("/upload")
def upload(visit: Visit, files: list[UploadFile]) -> Response:
    return see(f"/upload/{Staged.of(visit, files).token}")


def _preview(visit: Visit, staged: Staged, given: Mapping[str, str]) -> Response:
    images, others, _ = staged.parted
    shown: dict[str, Any] = {"problems": [], "files": [], "notices": [], "records": {}, "changes": "", "overridden": []}
    try:
        done = staged.ingest(given, dry_run=True)
    except SootlineError as error:
        shown["problems"] = [each.message for each in (error.faults if isinstance(error, BadInput) else [error])]
    else:
        hidden = ["repeat", "digest", "zeros", "poles", "image", "reading"]
        firsts = {
            kind: rows.head(_PREVIEW_ROWS).drop(columns=hidden, errors="ignore") for kind, rows in done.records.items()
        }
        shown |= {
            "files": rows_of(done.files.assign(file=done.files["file"].map(staged.plain))),
            "notices": list(map(staged.plain, done.notices)),
            "records": {kind: rows_of(rows.dropna(axis=1, how="all")) for kind, rows in firsts.items()},
            "changes": in_words(done.changes),
            "overridden": rows_of(done.overridden.head(_OVERRIDDEN_ROWS)),
            "more_overridden": max(len(done.overridden) - _OVERRIDDEN_ROWS, 0),
        }
    choices = {"formats": [*PROGRAMS, "waveforms"], "orders": DATE_ORDERS, "has_images": images, "has_others": others}
    return page(visit.request, "preview", token=staged.token, given=given, **shown, **choices)


@router.get("/upload/{token}")
def preview(visit: Visit, token: str) -> Response:
    return _preview(visit, Staged(visit, token), {})


@router.post("/upload/{token}")
def confirm(visit: Visit, token: str, posted: Posted) -> Response:
    staged = Staged(visit, token)
    if posted.get("action") != "store":
        return _preview(visit, staged, posted)
    return see(f"/tasks/{visit.site.tasks.start('Store the upload', visit.user.name, lambda: staged.store(posted)).id}")
