"""The shape of the Earth and the way of waves through it. Depth is in km below sea level, positive down."""
