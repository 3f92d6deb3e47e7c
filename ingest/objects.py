"""DataFrames and ObsPy's objects as source files."""

import os
from collections.abc import Iterable
from typing import Any

from .declared import Declared
from .text.document import Document


def sources_of(given: Iterable[Any], declared: Declared) -> list[str | os.PathLike[str] | Document]:
    return [path for item in given for path in ([item] if isinstance(item, str | os.PathLike) else item)]
