"""Runs as people and other programs take them: tables, GeoPackage, figures and reports."""
