"""The map: its routes, the locations that it shows, and what lies under them."""
