"""Jinja templates for the report and for QGIS styles."""
