"""The layers of a model that have Vs 0, such as the sea and the outer core. They carry P and no S."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from .arrays import Flags, Floats

_MARGIN_KM = 0.001  # A sensor this near a fluid's face stands on the solid.
_BARRIER_KM_S = 1e-4


@dataclass(frozen=True, eq=False)
class Fluids:
    """The ranges of depth that are fluid, from the top down. Most models have none, and are then false."""

    top_km: Floats = field(default_factory=lambda: np.empty(0))
    bottom_km: Floats = field(default_factory=lambda: np.empty(0))

    @staticmethod
    def of_layers(top_km: ArrayLike, vs_km_s: ArrayLike) -> "Fluids":
        """Find the fluids among layers, of which the first reaches up and the last down without end."""
        faces_km = np.concatenate([[-np.inf], np.asarray(top_km, float)[1:], [np.inf]])
        change = np.diff((np.asarray(vs_km_s) == 0).astype(int), prepend=0, append=0)
        return Fluids(faces_km[np.flatnonzero(change > 0)], faces_km[np.flatnonzero(change < 0)])

    def __bool__(self) -> bool:
        return len(self.top_km) > 0

    @property
    def sea_floor_km(self) -> float:
        """The depth of the solid under the water with which the model begins, or -inf if there is none."""
        has_floor = self and self.top_km[0] == -np.inf and self.bottom_km[0] < np.inf
        return float(self.bottom_km[0]) if has_floor else -np.inf

    def hold(self, depth_km: ArrayLike) -> Flags:
        """Tell which depths lie inside a fluid. Its faces belong to the solid."""
        return self.part(depth_km, depth_km)

    def part(self, depth_km: ArrayLike, other_km: ArrayLike) -> Flags:
        """Tell where no S runs between two depths, since a fluid lies between them or holds one of them."""
        upper_km, lower_km = (np.asarray(end(depth_km, other_km))[..., None] for end in (np.minimum, np.maximum))
        crossed = (lower_km > self.top_km + _MARGIN_KM) & (upper_km < self.bottom_km - _MARGIN_KM)
        return np.asarray(crossed.any(axis=-1))


def searchable_vs_km_s(vs_km_s: Floats) -> Floats:
    """Return S speeds that give a finite time for every path, as a search for a hypocentre needs.

    The sea takes the speed of its floor, which changes no ray below it. A fluid under a solid is made so slow that no
    first arrival crosses it. Neither stands for a real wave: `Fluids.part` tells which paths have one.
    """
    speeds = np.where(vs_km_s > 0, vs_km_s, _BARRIER_KM_S)
    first_solid = int(np.argmax(vs_km_s > 0))
    speeds[:first_solid] = speeds[first_solid]
    return speeds
