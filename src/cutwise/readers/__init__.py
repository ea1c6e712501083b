"""From users' files to a cohort."""

from cutwise.readers.reading import read

__all__ = ["read"]
