"""`sootline serve`: the desk, the map and the HTTP API, on the same `Archive` as the commands."""
