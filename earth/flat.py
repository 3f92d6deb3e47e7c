"""Flat layers behind the interface of `tracing`, with the fan as their fast path."""

from typing import NamedTuple

from . import fan as fans
from . import traveltime
from .arrays import Floats, Ints
from .phases import S_MINUS_P
from .tracing import BY_DEPTH, BY_EAST, BY_NORTH, COSINE, DISTANCE, PHASE, SINE, TIME, Arrival, Path, Point


class FlatMedium(NamedTuple):
    """In flat layers a time depends only on the distance and the two depths."""

    layers: traveltime.Medium

    def arrival(self, phase: int, path: Path) -> Arrival:
        time_s, p, by_depth = traveltime.first_arrival(
            self.layers, phase, path.distance_km, path.source.depth_km, path.sensor.depth_km
        )
        return time_s, -p * path.sine, -p * path.cosine, by_depth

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
            rays[i, TIME], p, rays[i, BY_DEPTH] = fans.found(fan, i, int(rays[i, PHASE]))
            rays[i, BY_EAST], rays[i, BY_NORTH] = -p * rays[i, SINE], -p * rays[i, COSINE]
