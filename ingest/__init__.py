"""Turns files into checked batches of statements, for the archive to store.

`read` is the way in. Each reader in `formats`, `tables` and `waveforms` is given a `Document`, with what the archivist
has `Declared` of it, and fills a `Batch`.
"""
