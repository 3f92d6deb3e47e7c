"""Writers of the formats that other seismological programs read."""
