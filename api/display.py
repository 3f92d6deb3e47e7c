"""How the archive shows itself in a notebook."""

from .queries import Queries


class Display(Queries):
    pass
