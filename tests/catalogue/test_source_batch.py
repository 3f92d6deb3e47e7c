"""What a source's notices say of where they come from."""

from sootline.catalogue.source_batch import NO_LINE, SourceBatch
from sootline.messages import Message, Option


def test_a_notice_is_given_once_with_its_lines_or_rows_and_keeps_its_code():
    batch = SourceBatch.empty("page.png")
    for lines in ([3, NO_LINE], [2, 3], []):
        batch.notice(Message("unzoned", "give {@timezone}"), lines)
    assert batch.notices == ["page.png, lines 2, 3: give `timezone=`"]
    batch.unit = "row"
    (notice,) = batch.notices
    assert (notice, notice.code) == ("page.png, rows 2, 3: give `timezone=`", "unzoned")
    assert Option("timezone") in notice.parts
