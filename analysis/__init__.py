"""Analyses other than location: statistics, tomography, semblance and tremor."""
