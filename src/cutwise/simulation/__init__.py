"""Simulated cohorts, and the simulation study of the paper."""
