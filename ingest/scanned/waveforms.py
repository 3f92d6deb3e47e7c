"""Makes records of the waveforms that were traced on a paper seismogram."""

from collections.abc import Sequence

import pandas as pd

from ...catalogue.kinds import WAVEFORM
from ...catalogue.pages import title
from ...scans.seismograms.proposals import Waveform
from ..batch import Batch
from ..declared import Declared
from ..text.document import Document
from ..waveforms import add_traces
from ..waveforms.trace import Trace


def waveform_records(scan: pd.Series, waveforms: Sequence[Waveform]) -> tuple[pd.DataFrame, dict[str, bytes]]:
    """Return the records of one or more of a page's waveforms, and the files of their samples by SHA-256."""
    batch = Batch(Document(title(scan), b"", Declared()), "scan")
    add_traces(batch, [Trace(w.station, w.channel, w.start_us, w.sampling_hz, w.samples, w.notes) for w in waveforms])
    rows = batch.records[WAVEFORM].assign(region=[w.region for w in waveforms], source=scan["source"], line=None)
    return WAVEFORM.conform(rows), batch.pieces
