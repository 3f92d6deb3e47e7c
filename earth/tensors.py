"""Moment tensors: their shares of volume change, CLVD and double couple, and their axes. z is down."""

import numpy as np
import pandas as pd

from .arrays import Floats

_PLACES = [[0, 3, 4], [3, 1, 5], [4, 5, 2]]
CONVENTION = "ISO = |iso| / (|iso| + |d3|), CLVD = 2|d1/d3| (1 - ISO), and DC the rest"
"""In it, iso is a third of the trace, and d1 and d3 are the least and the greatest deviatoric eigenvalues by size."""


def matrices(parts: Floats) -> Floats:
    """Build 3 × 3 tensors from their parts xx, yy, zz, xy, xz and yz along the last axis."""
    return parts[..., _PLACES]


def decomposed(parts: Floats) -> pd.DataFrame:
    """Return each tensor's shares, axis and nodal planes as a row.

    `clvd_sign` is +1 where the CLVD's axis lengthens, as when a crack opens.
    """
    values, vectors = np.linalg.eigh(matrices(parts))
    iso = values.mean(axis=1)
    deviatoric, rows = values - iso[:, None], np.arange(len(values))
    major = np.abs(deviatoric).argmax(axis=1)
    largest = np.maximum(np.abs(deviatoric[rows, major]), 1e-300)
    iso_share = np.abs(iso) / (np.abs(iso) + largest)
    clvd_share = 2 * np.abs(deviatoric[:, 1]) / largest * (1 - iso_share)
    axis = vectors[rows, :, major]
    axis = axis * np.where(axis[:, 2:] < 0, -1, 1)
    pressure, tension = vectors[..., 0], vectors[..., 2]
    first, second = (tension + pressure) / np.sqrt(2), (tension - pressure) / np.sqrt(2)
    return pd.DataFrame(
        {
            "iso_percent": 100 * iso_share,
            "clvd_percent": 100 * clvd_share,
            "dc_percent": np.maximum(100 * (1 - iso_share - clvd_share), 0),
            "moment_rate_nm_s": np.abs(values).max(axis=1),
            "clvd_sign": np.sign(deviatoric[rows, major]),
            "axis_azimuth_deg": np.degrees(np.arctan2(axis[:, 1], axis[:, 0])) % 360,
            "axis_plunge_deg": np.degrees(np.arcsin(np.minimum(axis[:, 2], 1))),
            **_plane(1, first, second),
            **_plane(2, second, first),
        }
    )


def _plane(number: int, normal: Floats, slip: Floats) -> dict[str, Floats]:
    """Return strike, dip and rake as in Aki and Richards, for whom the normal points up into the hanging wall."""
    sign = np.where(normal[:, 2:] > 0, -1, 1)
    normal, slip = sign * normal, sign * slip
    strike = np.arctan2(-normal[:, 0], normal[:, 1])
    along = np.column_stack([np.cos(strike), np.sin(strike), 0 * strike])
    rake = np.arctan2((slip * np.cross(normal, along)).sum(axis=1), (slip * along).sum(axis=1))
    angles = {"strike": strike % (2 * np.pi), "dip": np.arccos(np.minimum(-normal[:, 2], 1)), "rake": rake}
    return {f"{name}{number}_deg": np.degrees(angle) for name, angle in angles.items()}
