"""The seismology's own words: the kinds of record, the view that methods get, their options and their results."""
