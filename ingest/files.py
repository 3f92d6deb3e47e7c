"""Finds the files that were named, and reads their bytes within the limit."""

import os
from pathlib import Path

from ..errors import BadInput, Fault
from ..messages import Message
from . import limits


def files_in(path: str) -> list[str]:
    """List the files below a folder, except hidden ones. Any other path stands for itself."""
    if not Path(path).is_dir():
        return [path]
    below = (file.relative_to(path) for file in sorted(Path(path).rglob("*")) if file.is_file())
    files = [str(Path(path, file)) for file in below if not any(part.startswith(".") for part in file.parts)]
    if not files:
        raise BadInput([Fault(path, None, Message("source-folder-empty", "the folder holds no files"))])
    return files


def bytes_of(path: str) -> bytes:
    with Path(path).open("rb") as stream:
        # A pipe has no size until it is read.
        size = os.fstat(stream.fileno()).st_size
        data = b"" if size > limits.FILE_BYTES else stream.read(size + 1 if size else limits.FILE_BYTES + 1)
    if max(size, len(data)) > limits.FILE_BYTES:
        template = "it is over the limit of {limit_mib:,} MiB; split it"
        raise BadInput([Fault(path, None, Message("source-too-large", template, limit_mib=limits.FILE_BYTES >> 20))])
    return data


def cannot_read(path: str, error: OSError) -> Fault:
    """Make the fault of a file that the system would not open or read."""
    return Fault(path, None, Message("source-cannot-be-read", "cannot be read: {reason}", reason=error.strerror))
