"""Speed, memory and coverage, measured. Run them with `make bench`, or some with `make bench ONLY=ratios`."""
