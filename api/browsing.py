"""Reading the archive a page at a time."""

from .queries import Queries


class Browsing(Queries):
    pass
