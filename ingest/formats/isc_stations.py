from ..batch import Batch
from ..text.document import Document


def recognise(document: Document) -> bool:
    return False


def read(batch: Batch) -> None:
    raise NotImplementedError
