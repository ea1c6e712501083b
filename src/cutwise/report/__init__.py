"""A comparison in words and tables, and the page that holds all of an analysis."""
