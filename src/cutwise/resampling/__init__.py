"""The best thresholds for resamples of the subjects, and what their spread says."""
