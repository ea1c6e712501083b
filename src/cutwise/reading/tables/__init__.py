"""Stage 2: from bytes or a frame to tables of cells, and from cells to numbers and times."""
