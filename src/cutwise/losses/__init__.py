"""The two losses, on tallies and cuts."""

from cutwise.losses.measure import Measure

__all__ = ["Measure"]
