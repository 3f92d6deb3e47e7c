"""The cards of stations, layers and control with which a deck for HYPO71 begins."""

import pandas as pd

from ...catalogue.kinds import LAYER, STATION
from ...catalogue.station_weights import CHANNEL_WEIGHTS, STATION_WEIGHT
from ...messages import Message
from .bulletin import Bulletin, fixed
from .seisan_setup import setup_lines

_MOST_LAYERS = 20


def station_cards(bulletin: Bulletin, codes: dict[str, str]) -> dict[str, str]:
    """Return each station's card by its code. A sensor below the ground is written at its own height."""
    stations = bulletin.stations
    # A station's weight is in its readings' weights.
    weights = [STATION_WEIGHT, CHANNEL_WEIGHTS]
    bulletin.takes(STATION, "latitude", "elevation_m", "depth_m", "p_correction_s", notes=weights)
    fate = Message("hypo71-burial-in-height", "written at the sensor's height, which is the elevation less the burial")
    bulletin.exported.lose((stations["depth_m"] > 0).sum(), "station", fate)
    heights_m = (stations["elevation_m"] - stations["depth_m"].fillna(0)).round()
    fate = Message("lost-low-elevations", "written at -999 m, the least that fits")
    bulletin.exported.lose((heights_m < -999).sum(), "station", fate)
    # HYPO71 scales the delay for S, so an S correction is lost only if it is another.
    s_s = stations["s_correction_s"].fillna(0)
    is_other = (s_s - _ratio(bulletin.layers) * stations["p_correction_s"].fillna(0)).abs() > 0.01
    bulletin.stations = stations.assign(s_correction_s=s_s.where(is_other))
    fate = Message("hypo71-s-delay-scaled", "given an S correction, which HYPO71 takes to be Vp/Vs times that of P")
    bulletin.exported.lose((is_other & (s_s == 0)).sum(), "station", fate)
    cards = {}
    for station, height_m in zip(stations.itertuples(), heights_m.clip(lower=-999), strict=True):
        code, delay = codes[station.station], fixed(station.p_correction_s, 6, 2)
        place = _angle(station.latitude, 2, "NS") + _angle(station.longitude, 3, "EW")
        cards[code] = f"  {code:4}{place}{height_m:z4.0f}{delay}"
    return cards


def model_cards(bulletin: Bulletin) -> list[str]:
    """Return the layers' cards, the blank one that ends them, and the control card."""
    layers, ratio = bulletin.layers, _ratio(bulletin.layers)
    bulletin.takes(LAYER, "vp_km_s", "vs_km_s")
    fate = Message("hypo71-too-many-layers", "left out, being below the {most} that HYPO71 holds", most=_MOST_LAYERS)
    bulletin.exported.lose(len(layers[_MOST_LAYERS:]), "layer", fate)
    layers = layers[:_MOST_LAYERS]
    fate = Message("lost-layer-vp-vs", "given the one Vp/Vs of {ratio:g}", ratio=ratio)
    bulletin.exported.lose(((layers["vp_km_s"] / layers["vs_km_s"] - ratio).abs() > 0.005).sum(), "layer", fate)
    fate = Message("layers-above-sea-level", "above sea level, where the program expects its first at 0")
    bulletin.exported.lose((layers["top_km"] < 0).sum(), "layer", fate)
    fate = Message("hypo71-slower-layers", "no faster than a layer above, which HYPO71 does not allow for")
    bulletin.exported.lose((layers["vp_km_s"] <= layers["vp_km_s"].cummax().shift()).sum(), "layer", fate)
    cards = [fixed(layer.vp_km_s, 7, 3) + fixed(layer.top_km, 7, 3) for layer in layers.itertuples()]
    # The trial depth, a distance taper that is out of the way, Vp/Vs, and switches for summaries and magnitudes.
    return [*cards, "", f"   5.9000.9999.{ratio:5.2f}" + "".join(f"{switch:5d}" for switch in (4, 0, 0, 1, 1, 0, 1))]


def _ratio(layers: pd.DataFrame) -> float:
    """Return the one Vp/Vs of the layers that HYPO71 holds. Water has none."""
    solid = layers[:_MOST_LAYERS].query("vs_km_s > 0")
    return round(float((solid["vp_km_s"] / solid["vs_km_s"]).mean()), 2) if len(solid) else 1.73


def setup_cards(bulletin: Bulletin, codes: dict[str, str], *, seisan: bool) -> list[str]:
    """Return the cards of stations, layers and control for HYPO71 or SEISAN. The first release had this name."""
    if seisan:
        return setup_lines(bulletin, codes.items())[:-1]
    return ["", *station_cards(bulletin, codes).values(), "", *model_cards(bulletin)]


def _angle(degrees: float, width: int, letters: str) -> str:
    whole, hundredths = divmod(round(abs(degrees) * 6000), 6000)
    return f"{whole:{width}d}{hundredths / 100:5.2f}{letters[degrees < 0]}"
