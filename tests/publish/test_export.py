"""What a new writer and a new column of readings can rely on."""

import sys
from types import SimpleNamespace

from sootline.messages import Option
from sootline.publish import export
from sootline.publish.files.export_request import Exported
from sootline.publish.outputs.writing import output


def test_a_writer_is_one_module_and_one_line(archive, three_runs, command, monkeypatch):
    def write(request):
        events = request.events(request.runs[-1])
        with output(request.path) as scratch:
            scratch.write_text(str(len(events)), encoding="utf-8")
        return Exported({"events": len(events)}, [request.path])

    monkeypatch.setitem(sys.modules, "sootline.publish.files.count", SimpleNamespace(write=write))
    monkeypatch.setitem(export.WRITERS, "count", export.Writer("files.count.write", (".count",)))
    assert "Wrote out.count: events (3 rows)" in command("export", "out.count").out
    assert archive.export("out.txt", "hypo", format="count").files[0].read_text() == "3"


def test_a_loss_has_a_code_a_count_and_its_options(archive, three_runs):
    (loss,) = (loss for loss in archive.export("out.xml").losses if loss.code == "lost-stations")
    assert (loss.parameters["noun"], loss.parameters["count"]) == ("station", len(archive.show("stations")))
    assert Option("format", "stationxml") in loss.parts
