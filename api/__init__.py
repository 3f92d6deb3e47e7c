"""The archive as Python sees it. Each command is the method of the same name.

Methods import what they need when they are called, so that `log` does not wait for Matplotlib.
"""

from .browsing import Browsing
from .reconciling import Reconciling
from .releasing import Releasing
from .running import Running
from .writing import Writing


class Archive(Writing, Reconciling, Running, Releasing, Browsing):
    """Made by `sootline.open`. Errors that a caller can mend derive from `sootline.errors.SootlineError`."""
