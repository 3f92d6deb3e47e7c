"""Waveforms' samples as stored files: Parquet, in pieces small enough to read one at a time.

The source file is kept too. The pieces let a long record be read in parts, whatever its format was.
"""

import hashlib
import json
from collections.abc import Sequence

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

PIECE_SAMPLES = 1 << 17


def digest(samples: np.ndarray) -> str:
    """Return a SHA-256 of samples that is the same for equal values, whichever type or file they come in."""
    return hashlib.sha256(samples.astype("<f8").tobytes()).hexdigest()


def packed(traces: Sequence[np.ndarray]) -> tuple[list[str], dict[str, bytes]]:
    """Return each trace's `pieces` as JSON, and the files that those name. Short traces share a file."""
    lots: list[list[tuple[int, np.ndarray]]] = []
    room = 0
    for number, trace in enumerate(traces):
        for first in range(0, len(trace), PIECE_SAMPLES):
            part = trace[first : first + PIECE_SAMPLES]
            if len(part) > room or part.dtype != lots[-1][0][1].dtype:
                lots.append([])
                room = PIECE_SAMPLES
            lots[-1].append((number, part))
            room -= len(part)
    places: list[list[tuple[str, int, int]]] = [[] for _ in traces]
    files = {}
    for lot in lots:
        data, first = _encoded(np.concatenate([part for _, part in lot])), 0
        files[name := hashlib.sha256(data).hexdigest()] = data
        for number, part in lot:
            places[number].append((name, first, len(part)))
            first += len(part)
    return [json.dumps(place) for place in places], files


def _encoded(samples: np.ndarray) -> bytes:
    stream = pa.BufferOutputStream()
    encoding = "BYTE_STREAM_SPLIT" if samples.dtype.kind == "f" else "DELTA_BINARY_PACKED"
    table = pa.table({"sample": samples})
    pq.write_table(table, stream, use_dictionary=False, column_encoding=encoding, compression="zstd")
    return stream.getvalue().to_pybytes()


def decoded(piece: bytes) -> np.ndarray:
    """Return the samples in one stored piece."""
    return pq.ParquetFile(pa.BufferReader(piece)).read(use_threads=False).column(0).to_numpy()
