"""Checks on the names and messages that people give."""

import getpass
import os
import re

from ..errors import BadOption
from ..messages import Message

SQLITE_FILE = "archive.sqlite"
"""The database in an archive's folder. An archive is recognised by it, so that no output is written into one."""


def checked_name(name: str, what: str) -> str:
    """Return a name, or refuse one that is not plain. Names are typed in commands, and become the names of layers."""
    if not re.fullmatch(r"\w[\w.+ -]{0,59}", name) or name != name.strip():
        template = (
            "{name!r} cannot name a {what}. Use up to 60 letters, digits, spaces and . + - _, "
            "and begin with a letter or digit."
        )
        raise BadOption(Message("name-not-plain", template, name=name, what=what))
    return name


def checked_text(text: str, what: str) -> str:
    """Return text that both databases can hold. Bytes that a terminal sent in another encoding are escaped."""
    if not text.strip() or "\0" in text:
        raise BadOption(
            Message("text-empty-or-nul", "The {what} must not be empty or hold a NUL character.", what=what)
        )
    return text.encode("utf-8", "backslashreplace").decode()


def default_author() -> str:
    """Return `SOOTLINE_AUTHOR`, or else the login name."""
    try:
        return os.environ.get("SOOTLINE_AUTHOR") or getpass.getuser()
    except (KeyError, OSError):  # A container's user may have no name.
        return "unknown"
