"""Two signals, each read through the usual stages, and then brought to the same times."""
