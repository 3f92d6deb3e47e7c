"""The names of the whole-Earth models that need no ingest."""

BUILT_IN_MODELS = ("ak135", "iasp91", "jb")
