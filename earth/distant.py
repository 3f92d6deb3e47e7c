"""Travel times through the whole Earth, for events beyond a layered model's reach."""


def global_time_s(wave: str, distance_km: float, depth_km: float) -> float:
    """Return the time of the first arrival of the wave `p` or `s` in iasp91, be it direct or through the core."""
    import numpy as np

    from .spherical import built_in  # It loads numba.
    from .spherical.strata import DEEPEST_SOURCE_KM

    model, depth_km = built_in("iasp91"), min(max(depth_km, 0), DEEPEST_SOURCE_KM)
    phases = {"p": ("P", "PKP"), "s": ("S", "SKS")}[wave]
    return float(np.fmin(*(model.travel_time_s(phase, distance_km, depth_km) for phase in phases)))
