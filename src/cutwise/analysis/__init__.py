"""What thresholds mean for a cohort: time in ranges, the choice of k, uncertainty and outcomes."""
