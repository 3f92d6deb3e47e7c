"""The cards of stations, layers and control that HYPO71 and SEISAN have nearly in common."""

from ...messages import Message
from .bulletin import Bulletin, fixed


def setup_cards(bulletin: Bulletin, codes: dict[str, str], *, seisan: bool) -> list[str]:
    stations, layers = bulletin.stations, bulletin.layers
    bulletin.lacks("station", stations, "s_correction_s", "depth_m", "start", "end")
    low = stations["elevation_m"] < -999
    fate = Message("lost-low-elevations", "written at -999 m, the least that fits")
    bulletin.exported.lose(low.sum() * (not seisan), "station", fate)
    cards = [""]
    for station in stations.itertuples():
        is_deep = seisan and station.elevation_m < -999
        height_m = -station.elevation_m if is_deep else max(station.elevation_m, -999)
        code = codes[station.station]
        place = _angle(station.latitude, 2, "NS", seisan) + _angle(station.longitude, 3, "EW", seisan)
        delay = fixed(station.p_correction_s, 6, 2)
        cards.append(
            f"{'-' if is_deep else ' '}{code if len(code) == 5 else f' {code:4}'}{place}{height_m:4.0f}{delay}"
        )
    cards.append("")
    for layer in layers.itertuples():
        cards.append(fixed(layer.vp_km_s, 7, 3) + fixed(layer.top_km, 7, 3) + fixed(layer.vs_km_s, 7, 3) * seisan)
    ratios = layers["vp_km_s"] / layers["vs_km_s"]
    ratio = round(ratios.mean(), 2) if len(ratios) else 1.73
    if not seisan:
        fate = Message("lost-layer-vp-vs", "given the one Vp/Vs of {ratio:g}", ratio=ratio)
        bulletin.exported.lose(((ratios - ratio).abs() > 0.005).sum(), "layer", fate)
    fate = Message("layers-above-sea-level", "above sea level, where the program expects its first at 0")
    bulletin.exported.lose((layers["top_km"] < 0).sum(), "layer", fate)
    # The trial depth, and a distance taper that is out of the way.
    return [*cards, "", f"   5.9000.9999.{ratio:5.2f}"]


def _angle(degrees: float, width: int, letters: str, finely: bool) -> str:
    steps = 1000 if finely else 100
    whole, minutes = divmod(round(abs(degrees) * 60 * steps), 60 * steps)
    return f"{whole:{width}d}" + (f"{minutes:05d}" if finely else f"{minutes / steps:5.2f}") + letters[degrees < 0]
