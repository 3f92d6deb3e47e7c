"""What the events share, and so what the joint inversion solves for: speeds, corrections and clocks."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from ...catalogue.observations import Observations
from ...earth.arrays import Flags, Floats, Ints
from ...earth.model import LayeredModel, VelocityModel
from ...earth.phases import S_MINUS_P, WAVES
from ..kernels import hypocentres as kernel
from ..solutions import Solutions
from .corrections import Corrections

_CORRECTIONS = ["p_correction_s", "s_correction_s"]


@dataclass(frozen=True, eq=False)
class Unknowns:
    """The layout of the unknowns, which are changes from the start.

    First come those in log slowness by wave and layer, then the corrections in s, and then the clocks' errors in s at
    their knots.
    """

    observations: Observations
    model: VelocityModel
    """The starting model. If it has no layers, there are no speeds among the unknowns."""
    corrections: Corrections
    by_knot: sparse.csr_array
    """How each reading's time depends on each knot."""

    @property
    def layers(self) -> int:
        return len(self.model.as_layers().top_km) if self.model.has_layers else 0

    @property
    def of_speeds(self) -> slice:
        return slice(0, 2 * self.layers)

    @property
    def of_corrections(self) -> slice:
        return slice(2 * self.layers, 2 * self.layers + len(self.corrections))

    @property
    def of_knots(self) -> slice:
        return slice(self.of_corrections.stop, len(self))

    def __len__(self) -> int:
        return int(self.of_corrections.stop + self.by_knot.shape[1])

    def model_at(self, change: Floats) -> VelocityModel:
        if not self.model.has_layers:
            return self.model
        start = self.model.as_layers()
        speeds = np.stack([start.vp_km_s, start.vs_km_s])
        vp, vs = (speeds * np.exp(-change[self.of_speeds].reshape(2, -1))).round(4)
        return LayeredModel(start.top_km, vp, np.minimum(vs, (vp / 1.2).round(4)), start.name, boundaries=start.crust)

    def observations_at(self, change: Floats, phase: Ints) -> Observations:
        """Return the observations with these corrections and clocks. `phase` is as each reading was last fitted."""
        seen, values_s = self.observations, change[self.of_corrections]
        rows, sites = seen.rows, seen.sites.copy()
        by_station = values_s[: 2 * self.corrections.stations].reshape(2, -1).T
        sites[_CORRECTIONS] = (sites[_CORRECTIONS].fillna(0) + by_station[seen.site_stations]).round(4)
        p_s, s_s = sites[_CORRECTIONS].to_numpy().T
        by_wave_s = np.stack([p_s, s_s, s_s - p_s])[np.take(WAVES, phase), rows["site"]]
        by_family_s = self.corrections.of_families_s(values_s.round(4), seen.row_stations, phase)
        late_s = self.by_knot @ change[self.of_knots].round(4)
        return replace(seen, rows=rows.assign(correction_s=by_wave_s + by_family_s + late_s), sites=sites)

    def columns(self, solutions: Solutions, model: VelocityModel, used: Flags) -> sparse.csr_array:
        """Return how the time of each reading in use depends on each unknown."""
        seen = self.observations
        event, site, phase = seen.column("event")[used], seen.column("site")[used], solutions.phase[used]
        by_layer = np.empty((len(event), 0))
        if model.has_layers:
            depths_km = (solutions.by_event[event, kernel.DEPTH], seen.sites_km[site, 2])
            times_s = model.as_layers().layer_times_s(phase, solutions.by_reading[used, 2], *depths_km)
            by_layer = times_s.reshape(len(event), 2 * self.layers)
        by_correction = self.corrections.columns(seen.row_stations[used], phase)
        return sparse.hstack([sparse.csr_array(by_layer), by_correction, self.by_knot[used]], "csr")


def in_layers(model: LayeredModel, solutions: Solutions, tops_km: tuple[float, ...], may_cut: bool) -> LayeredModel:
    """Return the starting model in the layers that are to be solved for.

    Layers that are cut here thicken downwards, since speeds change less at depth.
    """
    top_km = np.array(tops_km or model.top_km)
    if not tops_km and len(top_km) < 3 and may_cut:
        ground_km = solutions.observations.sites_km[:, 2].mean()
        reach_km = max(np.nanquantile(solutions.by_event[:, kernel.DEPTH], 0.9) - ground_km, 1.0)
        cuts_km = (ground_km + 1.5 * reach_km * np.linspace(0, 1, 11) ** 1.5).round(2)
        top_km = np.union1d(cuts_km, top_km if model.fluids else top_km[1:])
    if (solutions.phase[solutions.weight > 0] > S_MINUS_P).any():  # Named branches need their boundaries.
        top_km = np.union1d(top_km, [depth_km for depth_km in model.crust if top_km[0] < depth_km < np.inf])
    inside_km = top_km + np.diff(top_km, append=top_km[-1]) / 2
    layer = np.maximum(np.searchsorted(model.top_km, inside_km, "right") - 1, 0)
    return LayeredModel(top_km, model.vp_km_s[layer], model.vs_km_s[layer], model.name, boundaries=model.crust)
