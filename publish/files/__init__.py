"""Writers of tables, workbooks, GeoPackage and miniSEED, and what every writer is given."""
