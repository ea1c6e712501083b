"""Thresholds for several sites that cannot share their readings."""

from cutwise.analysis.sites.costs import Site, site
from cutwise.analysis.sites.pooling import Pooled, pool

__all__ = ["Pooled", "Site", "pool", "site"]
