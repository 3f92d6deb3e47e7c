"""From the image of a table to its cells: straighten it, find its grid, and read each cell to a pattern."""
