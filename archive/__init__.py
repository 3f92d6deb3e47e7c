"""The versioned store. Rows are only ever added, and each belongs to the revision that added it."""
