"""From cleaned rows to a cohort: whole subjects, their tally, one unit, unique ids and the notices."""
