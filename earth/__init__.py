"""Datums, distances, velocity models and travel times. Depth is in km below sea level, positive down."""
