"""What a notebook gets: runs as the objects of ObsPy and GeoPandas, and HTML for Jupyter to show."""
