"""Row checksums, with which `verify` finds damage and edits made outside Sootline.

They are part of the stored format: the same values must give the same number in every release. A blank
adds nothing, so a migration can add a column without touching them. They have no secret, and so are no
defence against a forger.
"""

import hashlib
import struct
import zlib
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
from numpy.typing import NDArray

from ...catalogue.frames import repeats
from ...catalogue.times import microseconds

Bits = NDArray[np.uint64]


def checksums(frame: pd.DataFrame) -> NDArray[np.int64]:
    """Return one 64-bit number for each row, made from every column but `checksum`."""
    total = np.zeros(len(frame), np.uint64)
    for name in frame.columns.drop("checksum"):
        filled = frame[name].notna().to_numpy()
        if filled.any():
            salt = np.uint64(zlib.crc32(name.encode()) << 32)
            rows = slice(None) if filled.all() else filled
            total[rows] += _scrambled(_scrambled(_bits(frame[name][rows])) ^ salt)
    return total.view(np.int64)


def checksum_of(row: Mapping[str, str | int | float]) -> int:
    """Return what `checksums` would for one plain row, which has only filled columns and times in microseconds."""
    bits = np.array([_bits_of(value) for value in row.values()], np.uint64)
    salts = np.array([zlib.crc32(name.encode()) << 32 for name in row], np.uint64)
    return int(_scrambled(_scrambled(bits) ^ salts).sum(keepdims=True).view(np.int64)[0])


def _bits_of(value: str | int | float) -> int:
    if isinstance(value, str):
        return zlib.crc32(value.encode())
    return int.from_bytes(struct.pack(">d", value + 0.0)) if isinstance(value, float) else value % 2**64


def digest(frames: Iterable[pd.DataFrame | Sequence[Mapping[str, Any]]]) -> str:
    """Return a SHA-256 over the checksums of a set of rows. The order of the rows does not matter."""
    sums = (
        part["checksum"] if isinstance(part, pd.DataFrame) else [row["checksum"] for row in part] for part in frames
    )
    every = np.concatenate([np.empty(0, np.int64), *(np.asarray(own, np.int64) for own in sums)])
    return hashlib.sha256(np.sort(every).astype("<i8").tobytes()).hexdigest()


def _bits(column: pd.Series) -> Bits:
    if isinstance(column.dtype, pd.DatetimeTZDtype):
        return microseconds(column).view(np.uint64)
    if pd.api.types.is_float_dtype(column):
        return (column.to_numpy(np.float64) + 0.0).view(np.uint64)  # SQLite returns -0.0 as 0.0.
    if pd.api.types.is_integer_dtype(column):
        return column.to_numpy(np.int64).view(np.uint64)
    codes, texts = pd.factorize(column) if repeats(column) else (slice(None), column)
    encoded = pa.array(texts, pa.large_string()).cast(pa.large_binary()).to_numpy(zero_copy_only=False)
    return np.fromiter(map(zlib.crc32, encoded), np.uint64, len(encoded))[codes]


def _scrambled(bits: Bits) -> Bits:
    """Apply the SplitMix64 finaliser, in which one changed bit changes half of the result."""
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> np.uint64(31))
