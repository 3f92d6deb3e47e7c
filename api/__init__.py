"""`Archive`, the one door to the store. Each file here gives it a group of methods, and each command calls one.

Methods import what they need when they are called, so that `log` does not wait for Matplotlib.
"""

from ..signatures import public_methods
from .browsing import Browsing
from .display import Display
from .event_changes import EventChanges
from .lookups import Lookups
from .reconciling import Reconciling
from .releasing import Releasing
from .running import Running
from .writing import Writing


@public_methods
class Archive(Writing, Reconciling, Running, Releasing, Browsing, Lookups, EventChanges, Display):
    """A versioned archive of seismic readings, as `sootline.open` returns it.

    Tables are DataFrames, with times in UTC and positions on WGS84. Every method that makes a revision returns a
    `Receipt`. Errors that a caller can mend derive from `SootlineError`.
    """
