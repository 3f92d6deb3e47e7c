"""Writes runs and catalogues for people and other programs: tables, bulletins, figures, reports and releases."""
