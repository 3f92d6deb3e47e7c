"""The network round a tremor's source: its components rotated toward the source, and their Green's functions."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ...catalogue.view import Catalogue
from ...earth.arrays import Floats
from ...earth.geodesy import offset_km
from ...earth.greens import ElasticModel, Greens
from ...errors import BadOption, NotFound
from ...messages import Message
from ..waveforms.sensors import Sensors, chosen_sensors
from .options import TremorOptions
from .site_factors import site_factors

COMPONENTS = ("vertical", "longitudinal", "transverse")
FEWEST_AMPLITUDES = 8
"""The unknowns are the tensor's six parts and the depth, and one more amplitude checks the fit."""
_USUAL_QS = 50.0
_FARTHEST_KM = 100
_GROUND_MOTION_M_S = 0.5


@dataclass(frozen=True, eq=False)
class Network:
    sensors: Sensors
    sites: pd.DataFrame
    stations: pd.DataFrame
    components: pd.DataFrame
    """Each `station` and `component`, with its indices `receiver` and `axis` in the Green's functions."""
    rotation: Floats
    """The matrix that turns channels into components. It divides by the site factors too."""
    delays_s: Floats
    """The travel time from the source to each channel."""
    greens: Greens
    surface_km: float
    """The depth of the model's free surface below sea level."""
    warnings: list[Message]


def network_of(catalogue: Catalogue, options: TremorOptions) -> Network:
    assert options.source is not None
    model, surface_km, warnings = _elastic(catalogue)
    sensors = chosen_sensors(catalogue, options)
    sensors = sensors.with_positions()
    is_ground = np.array([response is None or response.unit == "m/s" for response in sensors.responses], bool)
    is_aimed = sensors.table["azimuth_deg"].notna() & sensors.table["dip_deg"].notna() | (
        sensors.table["dip_deg"].abs() == 90
    )
    template = "their direction is not known, or they do not measure the ground's motion"
    sensors = sensors.only(is_ground & is_aimed, Message("channels-not-ground-motion", template))
    sensors = sensors.best_of_each_station(3).in_one_unit()
    if len(sensors.table) < FEWEST_AMPLITUDES:
        raise _too_few(len(sensors.table), sensors)
    sites, said = site_factors(catalogue, sensors, options)
    sensors = sensors.only(sites["factor"].notna(), Message("channels-without-site-factor", "they have no site factor"))
    sites, channels = sites.dropna(subset="factor").reset_index(drop=True), sensors.table

    stations = channels.drop_duplicates("station")[
        ["station", "latitude", "longitude", "elevation_m", "depth_m"]
    ].reset_index(drop=True)
    east_km, north_km = offset_km(*options.source, stations["latitude"], stations["longitude"])
    stations = stations.assign(
        distance_km=np.hypot(east_km, north_km), azimuth_deg=np.degrees(np.arctan2(east_km, north_km)) % 360
    )
    if len(far := stations["station"][stations["distance_km"] > _FARTHEST_KM]):
        template = (
            "{stations:list}: over {most_km} km from the source. Check {@source}, or leave them out with {@without}."
        )
        raise BadOption(Message("tremor-stations-too-far", template, stations=far, most_km=_FARTHEST_KM))
    components, rotation = _rotation(channels, stations, options.source)
    if len(components) < FEWEST_AMPLITUDES:
        raise _too_few(len(components), sensors)
    if len(lone := components["station"].drop_duplicates(keep=False)):
        said.append(Message("tremor-vertical-only", "Only the vertical is used at {stations:list}.", stations=lone))
    if channels["gain"].isna().all():
        said.append(_no_responses(channels))

    first_km, last_km, step_km = options.depths_km
    depths_km = np.round(np.arange(first_km, last_km + step_km / 100, step_km), 6)
    greens = Greens(
        model,
        depths_km,
        stations["distance_km"].to_numpy(),
        stations["azimuth_deg"].to_numpy(),
        stations["depth_m"].fillna(0).to_numpy() / 1000,
    )
    within_top = np.diff(np.minimum(np.append(model.top_km, np.inf), 0.5))
    stations["delay_s"] = stations["distance_km"] / (options.delay_km_s or 0.5 / (within_top / model.vs_km_s).sum())
    delays_s = channels["station"].map(stations.set_index("station")["delay_s"]).to_numpy()
    return Network(
        sensors,
        sites,
        stations,
        components,
        rotation / sites["factor"].to_numpy(),
        delays_s,
        greens,
        surface_km,
        warnings + said,
    )


def _no_responses(channels: pd.DataFrame) -> Message:
    if channels["largest"].max() > _GROUND_MOTION_M_S:
        template = (
            "The archive has no responses, and the samples look like counts: "
            "the moment rates are not in N m/s, and all else holds only if the instruments are alike."
        )
        return Message("tremor-samples-in-counts", template)
    return Message("tremor-no-responses", "The archive has no responses, so the samples are taken to be m/s.")


def _too_few(count: int, sensors: Sensors) -> NotFound:
    template = "A tensor needs {fewest} components or more, and there are {count}; `analyse harmonics` needs one."
    return sensors.too_few(Message("tremor-too-few-components", template, fewest=FEWEST_AMPLITUDES, count=count))


def _elastic(catalogue: Catalogue) -> tuple[ElasticModel, float, list[Message]]:
    """Return the model with any missing density and Q filled in, the depth of its surface, and warnings."""
    layers = catalogue.model_layers
    if (layers["vs_km_s"] == 0).any():
        template = "The model {model} has a fluid layer, and tremor's waves are computed in solids alone."
        raise BadOption(Message("tremor-model-with-fluid", template, model=layers["model"].iloc[0]))
    qs = layers["qs"].fillna(layers["qp"] / 2).fillna(_USUAL_QS)
    usual = {"density_g_cm3": 1.74 * layers["vp_km_s"] ** 0.25, "qp": 2 * qs, "qs": qs}
    warnings: list[Message] = []
    if layers["density_g_cm3"].isna().any():
        template = "The model has no density, so that of Gardner's rule is taken."
        warnings.append(Message("tremor-model-without-density", template))
    if layers[["qp", "qs"]].isna().any(axis=None):
        template = "The model lacks Q, so Qp is taken to be twice Qs, and that {qs:g}."
        warnings.append(Message("tremor-model-without-q", template, qs=_USUAL_QS))
    filled, surface_km = layers.fillna(usual), float(layers["top_km"].iloc[0])
    columns = (filled[name].to_numpy() for name in ("vp_km_s", "vs_km_s", *usual))
    return ElasticModel(layers["top_km"].to_numpy() - surface_km, *columns), surface_km, warnings


def _rotation(
    channels: pd.DataFrame, stations: pd.DataFrame, source: tuple[float, float]
) -> tuple[pd.DataFrame, Floats]:
    """Return the components that the channels can give, and the matrix that rotates the channels into them."""
    azimuth, dip = np.radians(channels[["azimuth_deg", "dip_deg"]].fillna(0).to_numpy().T)
    aims = np.column_stack([np.cos(dip) * np.sin(azimuth), np.cos(dip) * np.cos(azimuth), -np.sin(dip)])
    rows, mixes = [], []
    for receiver, station in enumerate(stations.itertuples()):
        own = np.flatnonzero(channels["station"] == station.station)
        toward = (
            np.arctan2(*offset_km(station.latitude, station.longitude, *source))
            if station.distance_km > 1e-4
            else np.radians(station.azimuth_deg)
        )
        wanted = np.array([[0, 0, 1], [np.sin(toward), np.cos(toward), 0], [np.cos(toward), -np.sin(toward), 0]])
        for axis, direction in enumerate(wanted):
            mix = np.linalg.lstsq(aims[own].T, direction, rcond=0.1)[0]
            if np.linalg.norm(aims[own].T @ mix - direction) < 0.02:
                rows.append(
                    {"station": station.station, "component": COMPONENTS[axis], "receiver": receiver, "axis": axis}
                )
                mixes.append(np.bincount(own, mix, len(channels)))
    return pd.DataFrame(rows), np.array(mixes)
