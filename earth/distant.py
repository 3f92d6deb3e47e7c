"""Travel times through the whole Earth, for events beyond a layered model's reach."""


def global_time_s(wave: str, distance_km: float, depth_km: float) -> float:
    """Return the time of the first arrival of the wave `p` or `s` in iasp91."""
    from obspy.geodetics import kilometers2degrees
    from obspy.taup import TauPyModel

    arrivals = TauPyModel("iasp91").get_travel_times(max(depth_km, 0), kilometers2degrees(distance_km), [f"tt{wave}"])
    return float(arrivals[0].time)
