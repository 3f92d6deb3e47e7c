"""A source file, and the one place where its bytes become text."""

import codecs
import re
from dataclasses import dataclass, field
from functools import cached_property
from itertools import islice

from ...errors import BadInput, Fault
from ...messages import Message
from .. import limits
from ..declared import Declared, codec

EMPTY = Message("source-empty", "it is empty")
NUL_IN_RECORD = Message("record-has-nul-byte", "a NUL byte stands in this line; delete it, or type what it replaced")
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_CONTROLS = re.compile(r"[\x01-\x08\x0e-\x19\x1c-\x1f]")
_LEGACY = ("cp932", "euc-jp", "cp1252", "cp1251")


class Undecodable(BadInput):
    """The bytes are not text in the encoding that was taken."""


@dataclass(frozen=True, eq=False)
class Document:
    """A source file's bytes, with what the archivist declared of it."""

    path: str
    """The path as the archivist gave it, by which messages name the file."""
    data: bytes
    declared: Declared
    is_object: bool = field(default=False, kw_only=True)
    """Whether it was written from a DataFrame or an object of ObsPy, and so never lay in a folder."""
    is_bytewise: bool = field(default=False, kw_only=True)
    """Whether its code page is unknown, so that Latin-1 only stands in for it and no record may take its letters."""

    @property
    def name(self) -> str:
        return re.split(r"[/\\]", self.path)[-1].encode("utf-8", "backslashreplace").decode()

    @property
    def stem(self) -> str:
        return self.name.rpartition(".")[0] or self.name

    @property
    def numbered(self) -> list[tuple[int, str]]:
        """A new list of the lines, each with its number from 1."""
        return list(enumerate(self.lines, 1))

    @cached_property
    def head(self) -> list[str]:
        """The first lines that hold anything, which are enough to tell the format by."""
        return list(islice(filter(str.strip, self.lines), 2000))

    def has(self, pattern: re.Pattern[str]) -> bool:
        """Tell whether any of the first lines matches."""
        return any(map(pattern.match, self.head))

    def mostly(self, pattern: re.Pattern[str]) -> bool:
        """Tell whether most of the first lines match, since one bad line must not hide what a file is."""
        return 2 * sum(bool(pattern.match(line)) for line in self.head) > len(self.head)

    @cached_property
    def encoding(self) -> str:
        """The encoding that a byte-order mark gives, else the declared one, else Unicode. No code page is guessed."""
        for mark, encoding in _MARKS.items():
            if self.data.startswith(mark):
                return encoding
        if self.declared.encoding:
            return codec(self.declared.encoding)
        even, odd = self.data[:400:2].count(0), self.data[1:400:2].count(0)
        if max(even, odd) > min(len(self.data), 400) / 4 and min(even, odd) <= max(even, odd) / 10:
            return "utf-16-be" if even > odd else "utf-16-le"
        return "utf-8"

    @cached_property
    def text(self) -> str:
        """The text, with U+FFFD in the place of each stray NUL, so that the columns stay where they are."""
        if "\0" not in self._decoded:
            return self._decoded
        # A tape's last block is filled up with NULs.
        body, _, last = self._decoded.rpartition("\n")
        return (self._decoded if last.strip("\0\x1a") else body).replace("\0", "\ufffd")

    @cached_property
    def nul_lines(self) -> list[int]:
        """The numbers of the lines that hold a stray NUL."""
        if "\0" not in self._decoded:
            return []
        return [number for number, line in enumerate(self._decoded.split("\n"), 1) if "\0" in line]

    def without_nul(self) -> "Document":
        """Return the document, or refuse it for a stray NUL. This is for files that have no remarks to pass over."""
        if self.nul_lines:
            raise self.refused(self.nul_lines[0], NUL_IN_RECORD)
        return self

    @cached_property
    def _decoded(self) -> str:
        if self.data.startswith(b"\xd0\xcf\x11\xe0"):
            template = "it is an old or a locked workbook; save it as .xlsx, with no password"
            raise self.refused(None, Message("workbook-old-or-locked", template))
        if self.data.startswith((b"\x1f\x8b", b"BZh9", b"\xfd7zXZ")):
            raise self.refused(None, Message("source-compressed", "it is compressed; unpack it first"))
        try:
            text = self.data.decode(self.encoding)
        except UnicodeError as error:
            raise self._undecodable(getattr(error, "start", 0)) from None
        # DOS ended files with Ctrl-Z, and files joined end to end keep their byte-order marks.
        text = _unix(text.rstrip("\x1a").replace("\ufeff", ""))
        if "\0" in text and not _has_only_stray_nuls(text):
            cause = Message("text-nul-byte", "a NUL byte: this is neither text nor a known kind of waveform")
            raise self.refused(text.count("\n", 0, text.index("\0")) + 1, cause)
        return text if "\0" in text else text.removesuffix("\n")

    @cached_property
    def lines(self) -> list[str]:
        """Line n of the file is `lines[n - 1]`."""
        lines = self.text.split("\n")
        if max(map(len, lines)) > limits.LINE_CHARACTERS:
            number = next(n for n, line in enumerate(lines, 1) if len(line) > limits.LINE_CHARACTERS)
            template = "the line is over the limit of {limit:,} characters"
            raise self.refused(number, Message("line-too-long", template, limit=limits.LINE_CHARACTERS))
        return lines

    def refused(self, line: int | None, cause: str) -> BadInput:
        """Make the error for a fault after which nothing more can be read."""
        return BadInput([Fault(self.path, line, cause)])

    def _undecodable(self, position: int) -> Undecodable:
        line = _unix(self.data[:position].decode(self.encoding, "replace")).count("\n") + 1
        previews = []
        is_text = b"\0" not in self.data or _has_only_stray_nuls(self.data.decode("latin-1"))
        for encoding in _LEGACY if is_text else ():
            try:
                sample = _unix(self.data.decode(encoding)).split("\n")[line - 1]
            except (UnicodeError, IndexError):
                continue
            template = "{encoding:@encoding} reads it as {sample!r}"
            previews.append(Message("encoding-preview", template, encoding=encoding, sample=sample[:60]))
        if previews:
            remedy = Message.joined("encoding-previews", previews, "; ")
        else:
            remedy = Message("encoding-wanted", "if it is text, name its encoding with {@encoding}")
        template = "this is not {encoding} text: {remedy}"
        cause = Message("text-undecodable", template, encoding=self.encoding.upper(), remedy=remedy)
        return Undecodable([Fault(self.path, line, cause)])


def _has_only_stray_nuls(text: str) -> bool:
    """Tell text with some NULs from a binary file, which has many, or has other control characters, or no lines."""
    if 10 * text.count("\0") > len(text) or "\n" not in text:
        return False
    return next(islice(_CONTROLS.finditer(text), len(text) // 1000, None), None) is None


def _unix(text: str) -> str:
    if "\r" not in text:
        return text
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
