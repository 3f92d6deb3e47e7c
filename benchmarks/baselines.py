"""What a researcher would write in an afternoon with NumPy and SciPy. Stations are at sea level."""

import numpy as np
from scenes import MODEL
from scipy import sparse
from scipy.ndimage import gaussian_filter
from scipy.optimize import least_squares
from scipy.sparse.linalg import lsqr
from scipy.spatial import KDTree
from scipy.special import ndtr

from sootline.earth.arrays import Floats


def first_arrival_s(speed_km_s: Floats, distance_km: Floats, depth_km: float) -> Floats:
    """The direct wave from a fan of rays, and each head wave, for all stations at once."""
    bottom_km = np.append(MODEL.top_km[1:], np.inf)
    above_km = np.clip(np.minimum(bottom_km, depth_km) - MODEL.top_km, 0, None)
    h, v = above_km[above_km > 0], speed_km_s[above_km > 0]
    fan = np.sin(np.arctan(np.sinh(np.linspace(0, 11, 120)))) / v.max()
    eta = np.sqrt(v**-2 - fan[:, None] ** 2)
    p = np.interp(distance_km, (h * fan[:, None] / eta).sum(axis=1), fan)
    time_s = p * distance_km + np.sqrt(v**-2 - p[:, None] ** 2) @ h
    for layer in range(len(h), len(speed_km_s)):
        legs_km = (2 * (bottom_km - MODEL.top_km) - above_km)[:layer]
        eta = np.sqrt(speed_km_s[:layer] ** -2 - speed_km_s[layer] ** -2)
        exists = distance_km >= legs_km @ (1 / (speed_km_s[layer] * eta))
        time_s = np.where(exists, np.minimum(time_s, distance_km / speed_km_s[layer] + legs_km @ eta), time_s)
    return time_s


def arrivals_s(sites_km: Floats, x: Floats) -> Floats:
    """P and then S at each station, from east, north, depth and origin time."""
    distance_km = np.hypot(*(sites_km - x[:2]).T)
    return x[3] + np.ravel([first_arrival_s(speed, distance_km, x[2]) for speed in (MODEL.vp_km_s, MODEL.vs_km_s)])


def least_squares_loop(sites_km: Floats, seconds: Floats, bayesian: bool = False) -> Floats:
    """One fit an event, from one start, with no search for other minima or for blunders."""

    def residuals(x: Floats, observed_s: Floats, start: Floats) -> Floats:
        miss_s = observed_s.ravel() - arrivals_s(sites_km, x)
        if not bayesian:
            return miss_s
        error_s = np.hypot(0.01, [[0.01], [0.02]] * observed_s).ravel()
        return np.append(miss_s / error_s, (x[:3] - [*start[:2], 10]) / [100, 100, 30])

    bounds = ([-np.inf, -np.inf, 0.01, -np.inf], np.inf)
    starts = ([*(sites_km[observed_s[0].argmin()] + 0.1), 5, 0] for observed_s in seconds)
    fits = (least_squares(residuals, x, bounds=bounds, args=(s, x)) for x, s in zip(starts, seconds, strict=True))
    return np.array([fit.x for fit in fits])


def corrections_loop(sites_km: Floats, seconds: Floats) -> Floats:
    """Locate, take each station's mean residual for its correction, and repeat three times. The speeds stay."""
    for _ in range(3):
        found = least_squares_loop(sites_km, seconds)
        seconds = seconds - np.mean(seconds - np.reshape([arrivals_s(sites_km, x) for x in found], seconds.shape), 0)
    return found


def double_difference_loop(sites_km: Floats, seconds: Floats, start_km: Floats) -> Floats:
    """Five steps of LSQR on each event's ten nearest neighbours, with no reweighting."""
    count, legs = len(seconds), seconds[0].size
    x = np.column_stack([start_km, np.zeros(count)])
    near = KDTree(start_km).query(start_km, range(2, 12))[1]
    a, b = np.unique(np.sort([np.repeat(range(count), 10), near.ravel()], axis=0), axis=1)
    pairs = sparse.kron(
        sparse.eye_array(count, format="csr")[a] - sparse.eye_array(count, format="csr")[b], np.eye(legs)
    )
    for _ in range(5):
        times_s = np.array([[arrivals_s(sites_km, at + nudge) for nudge in np.eye(5, 4, -1) / 1000] for at in x])
        slopes = sparse.block_diag(1000 * (times_s[:, 1:] - times_s[:, :1]).transpose(0, 2, 1))
        x += lsqr(pairs @ slopes, pairs @ (seconds.ravel() - times_s[:, 0].ravel()), damp=0.3)[0].reshape(-1, 4)
    return x


def omori_loop(sites_km: Floats, seconds: Floats, k_km_s: float) -> Floats:
    matrix = np.column_stack([2 * sites_km, -np.ones(len(sites_km))])
    squares_km2 = (sites_km**2).sum(axis=1)
    return np.array([np.linalg.lstsq(matrix, squares_km2 - (k_km_s * row) ** 2)[0] for row in seconds])


def grid_times(sites_km: Floats, level_km: Floats, depths_km: Floats) -> tuple[Floats, Floats]:
    """The cells, and S-P by station and cell."""
    cells_km = np.stack(np.meshgrid(level_km, level_km, depths_km), axis=-1).reshape(-1, 3)
    distance_km = np.linalg.norm(cells_km[:, :2] - sites_km[:, None], axis=2)
    return cells_km, MODEL.travel_time_s("S-P", distance_km, cells_km[:, 2])


def fitness_loop(cells_km: Floats, table_s: Floats, seconds: Floats) -> Floats:
    total, centres_km = np.zeros(len(cells_km)), np.full((len(seconds), 3), np.nan)
    for event, observed_s in enumerate(seconds):
        rms_s = np.sqrt(((table_s - observed_s[:, None]) ** 2).mean(axis=0))
        if len(cells := np.flatnonzero(rms_s <= 0.05)):
            score = 1 / np.maximum(rms_s[cells], 0.01)
            total[cells] += score
            centres_km[event] = score @ cells_km[cells] / score.sum()
    return centres_km


def posterior_loop(
    cells_km: Floats, table_s: Floats, seconds: Floats, shape: tuple[int, ...], steps: int = 0
) -> Floats:
    """Every cell for every event; then so many steps of learning the prior, with one smoothing."""
    likelihoods = np.empty((len(seconds), len(cells_km)), np.float32)
    for event, observed_s in enumerate(seconds):
        miss_s = np.abs(table_s - observed_s[:, None])
        likelihoods[event] = (ndtr((0.05 - miss_s) / 0.02) - ndtr((-0.05 - miss_s) / 0.02) + 1e-4).prod(axis=0)
    prior = np.ones(len(cells_km), np.float32)
    for _ in range(steps):
        prior = gaussian_filter((prior * ((1 / (likelihoods @ prior)) @ likelihoods)).reshape(shape), 0.4).ravel()
    return likelihoods @ (prior[:, None] * cells_km).astype(np.float32) / (likelihoods @ prior)[:, None]
