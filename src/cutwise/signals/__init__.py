"""Units, the limits of devices, published thresholds and the names of ranges."""
