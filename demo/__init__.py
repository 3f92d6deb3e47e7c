"""The main job on a synthetic catalogue like Hakone's in the 1970s."""
