"""The style sheet and the scripts, served as they are written."""
