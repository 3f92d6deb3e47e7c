"""Flat layers behind the interface of `tracing`, with the fan as their fast path."""

from typing import NamedTuple

from . import branches, traveltime
from . import fan as fans
from .arrays import Floats, Ints
from .phases import S_MINUS_P
from .tracing import (
    BY_DEPTH,
    BY_EAST,
    BY_NORTH,
    COSINE,
    DISTANCE,
    PHASE,
    SENSOR_DEPTH,
    SINE,
    TIME,
    Arrival,
    Path,
    Point,
)


class FlatMedium(NamedTuple):
    """In flat layers a time depends only on the distance and the two depths."""

    layers: traveltime.Medium
    conrad: int
    moho: int
    """The first layers of the lower crust and of the mantle. One that is missing begins where the next does."""

    def arrival(self, phase: int, path: Path) -> Arrival:
        if phase > S_MINUS_P:
            ray = branches.trace(
                self.layers, self.conrad, self.moho, phase, path.distance_km, path.source.depth_km, path.sensor.depth_km
            )
            p = ray.by_distance_s_km
            return ray.time_s, -p * path.sine, -p * path.cosine, ray.by_depth_s_km
        time_s, p, by_depth = traveltime.first_arrival(
            self.layers, phase, path.distance_km, path.source.depth_km, path.sensor.depth_km
        )
        return time_s, -p * path.sine, -p * path.cosine, by_depth

    def arrives(self, phase: int, path: Path) -> bool:
        if phase <= S_MINUS_P:
            return True
        return branches.trace(
            self.layers, self.conrad, self.moho, phase, path.distance_km, path.source.depth_km, path.sensor.depth_km
        ).exists

    def s_minus_p(self, path: Path) -> Arrival:
        time_s, p, by_depth = traveltime.phase_time(
            self.layers, S_MINUS_P, path.distance_km, path.source.depth_km, path.sensor.depth_km
        )
        return time_s, -p * path.sine, -p * path.cosine, by_depth

    def new_fan(self, phase: Ints, sensor_depth_km: Floats) -> fans.Fan:
        return fans.fan_of(self.layers, phase, sensor_depth_km)

    def trace_fan(self, fan: fans.Fan, source: Point, rays: Floats) -> None:
        for i in range(len(rays)):
            fans.aim(fan, i, rays[i, DISTANCE])
        fans.trace(self.layers, fan, source.depth_km)
        for i in range(len(rays)):
            phase = int(rays[i, PHASE])
            if phase <= S_MINUS_P:
                rays[i, TIME], p, rays[i, BY_DEPTH] = fans.found(fan, i, phase)
            else:  # The fan holds first arrivals alone.
                x_km, sensor_km = rays[i, DISTANCE], rays[i, SENSOR_DEPTH]
                ray = branches.trace(self.layers, self.conrad, self.moho, phase, x_km, source.depth_km, sensor_km)
                rays[i, TIME], p, rays[i, BY_DEPTH] = ray.time_s, ray.by_distance_s_km, ray.by_depth_s_km
            rays[i, BY_EAST], rays[i, BY_NORTH] = -p * rays[i, SINE], -p * rays[i, COSINE]
