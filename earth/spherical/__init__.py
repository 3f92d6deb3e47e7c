"""Travel times in a spherical Earth. `model` is the interface for Python, and `medium` the one for kernels."""

from .model import SphericalModel, built_in
from .profile import is_whole_earth

__all__ = ["SphericalModel", "built_in", "is_whole_earth"]
