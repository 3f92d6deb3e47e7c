"""The blocks, and each ray's length in them."""

from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd
from scipy import sparse

from ...earth.arrays import Floats, Ints
from ...earth.ellipsoid import MEAN_RADIUS_KM
from ...errors import BadOption
from ...messages import Message
from ...parallel import in_pieces
from . import kernels
from .options import TomographyOptions
from .plane_waves import STEEPEST_SINE, Waves, width_km

_MOST_CELLS, _MOST_LAYERS = 2**31 - 1, 12


@dataclass(frozen=True)
class Layout:
    """The size, orientation and layers of the blocks."""

    block_km: float
    rotation_deg: float
    layers_km: tuple[float, ...]
    shift: float = 0.0
    """How far the blocks' corner is moved along both axes, in blocks."""

    @classmethod
    def of(cls, waves: Waves, options: TomographyOptions) -> "Layout":
        """Lay out the blocks as the options say, or else to suit the array.

        By default they are a little narrower than the stations are apart, and reach down to where rays from opposite
        sides still cross.
        """
        block_km, layers_km = options.block_km or float(f"{0.8 * waves.spacing_km:.2g}"), options.layers_km
        if not layers_km:
            tangent = np.tan(np.radians(waves.rays["incidence_deg"].median()))
            depth_km = width_km(waves.sites) * np.clip(0.6 / max(tangent, 0.1), 0.5, 0.8)
            count = int(np.clip(round(depth_km / (1.25 * block_km)), 2, _MOST_LAYERS))
            top_km, step_km = np.floor(10 * waves.sites_km[:, 2].min()) / 10, float(f"{depth_km / count:.2g}")
            layers_km = tuple((top_km + step_km * np.arange(count + 1)).round(3).tolist())
        return cls(block_km, options.rotation_deg or 0.0, layers_km)

    @property
    def turn(self) -> Floats:
        """The rotation matrix, whose rows are the east and north parts of the blocks' two horizontal axes."""
        sine, cosine = np.sin(np.radians(self.rotation_deg)), np.cos(np.radians(self.rotation_deg))
        return np.array([[cosine, -sine], [sine, cosine]])

    def to_blocks(self, places_km: Floats) -> Floats:
        return places_km @ self.turn.T / self.block_km - self.shift

    def to_km(self, places: Floats) -> Floats:
        return (places + self.shift) * self.block_km @ self.turn


@dataclass(frozen=True, eq=False)
class Blocks:
    """The blocks that any ray crosses."""

    layout: Layout
    table: pd.DataFrame
    """Each block's `layer` from 0, `row`, `column`, `rays`, `length_km`, `background_km_s`, and if it is `sampled`."""
    lengths_km: sparse.csr_array
    """The length of each ray in each block."""

    def find(self, layer: Ints, row: Ints, column: Ints) -> Ints:
        """Return the row of `table` for each of these blocks, or -1 where no ray crosses it."""
        known = pd.MultiIndex.from_frame(self.table[["layer", "row", "column"]])
        return known.get_indexer(pd.MultiIndex.from_arrays([layer, row, column]))


def cross(waves: Waves, layout: Layout, options: TomographyOptions) -> Blocks:
    """Trace the rays through a layout, and return the blocks that they cross."""
    bounds_km, top_km = np.array(layout.layers_km), waves.sites_km[:, 2].min()
    if bounds_km[-1] <= waves.sites_km[:, 2].max():
        template = "The layers end at {bottom_km:g} km, which is above a station. Depths are positive down."
        raise BadOption(Message("tomography-layers-above-station", template, bottom_km=bounds_km[-1]))
    edges_km = np.unique([top_km, *bounds_km, *waves.background.top_km])
    edges_km = edges_km[edges_km <= bounds_km[-1]]
    middle_km, thickness_km = (edges_km[:-1] + edges_km[1:]) / 2, np.diff(edges_km)
    layer, speed_km_s = np.searchsorted(bounds_km, middle_km) - 1, waves.speed_km_s(middle_km)
    scale = np.ones(len(layer)) if options.paper else MEAN_RADIUS_KM / (MEAN_RADIUS_KM - middle_km)
    slabs = np.column_stack([edges_km[:-1], edges_km[1:], speed_km_s, scale, layer])

    starts = layout.to_blocks(waves.sites_km[:, :2])
    reach = np.ceil(3.1 * scale.max() * (bounds_km[-1] - edges_km[0]) / layout.block_km) + 1  # Of the flattest ray.
    low, high = np.floor(starts.min(axis=0) - reach), np.ceil(starts.max(axis=0) + reach)
    shape = (len(bounds_km) - 1, int(high[1] - low[1]), int(high[0] - low[0]))
    if np.prod(shape, dtype=float) > _MOST_CELLS or reach > 2000:
        template = "Blocks of {block_km:g} km are far too small for this array; raise {@block_km}."
        raise BadOption(Message("tomography-blocks-too-small", template, block_km=layout.block_km))
    site, towards = waves.rays["site"].to_numpy(), np.column_stack([np.sin(waves.bearing), np.cos(waves.bearing)])
    rays = np.column_stack(
        [(starts - low)[site], waves.sites_km[site, 2], towards @ layout.turn.T, waves.rays["slowness_s_km"]]
    )
    work = partial(kernels.trace, np.ascontiguousarray(rays), slabs, shape, layout.block_km, STEEPEST_SINE)
    counts, cells, lengths_km = map(
        np.concatenate, zip(*in_pieces(work, len(rays), "Tracing rays", 16_384), strict=True)
    )

    crossed = np.sort(pd.unique(cells))
    index = np.searchsorted(crossed, cells).astype(np.int32)
    matrix = sparse.csr_array(
        (lengths_km, index, np.append(0, counts.cumsum()).astype(np.int32)), (len(rays), len(crossed))
    )
    table = pd.DataFrame(dict(zip(("layer", "row", "column"), np.unravel_index(crossed, shape), strict=True)))
    table[["column", "row"]] += low.astype(int)
    inside = layer >= 0
    layer_s = np.bincount(layer[inside], (thickness_km / speed_km_s)[inside])
    table = table.assign(
        rays=np.bincount(index),
        length_km=(matrix.T @ np.ones(len(rays), np.float32)).astype(float),
        background_km_s=(np.diff(bounds_km) / layer_s)[table["layer"]],
    )
    least_km = 5 * layout.block_km if options.min_length_km is None else options.min_length_km
    table["sampled"] = (table["rays"] >= options.min_rays) & (table["length_km"] >= least_km)
    if table["sampled"].sum() < 2:
        template = (
            "No two blocks have {rays} rays and {length_km:g} km of ray. "
            "Add events, raise {@block_km}, or lower {@min_rays} and {@min_length_km}."
        )
        raise BadOption(Message("tomography-too-few-rays", template, rays=options.min_rays, length_km=least_km))
    return Blocks(layout, table, matrix)
