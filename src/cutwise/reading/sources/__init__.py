"""Stage 1: from paths, patterns and archives to named streams of bytes."""
