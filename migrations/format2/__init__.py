"""The steps that carry the rows of format 0001 into format 0002. They are frozen with their migration."""
