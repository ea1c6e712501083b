"""Files or frames in, a cohort out, in four stages. docs/architecture.md has the map."""
