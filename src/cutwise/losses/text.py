"""The one way in which a loss is written."""

from decimal import Decimal

_DIGITS = 6
# Anything smaller is most likely the rounding error of a loss of zero, and would be mostly zeros.
_SMALLEST_IN_FULL = 1e-9


def format_loss(loss: float) -> str:
    """Six significant digits or the whole number, with separators: 35.7900, 12,345.6, 1,234,567."""
    if not _SMALLEST_IN_FULL <= abs(loss) < 1e21:
        return f"{loss:.2g}"
    rounded = Decimal(f"{loss:.{_DIGITS - 1}e}")
    return f"{loss:,.{max(0, _DIGITS - 1 - rounded.adjusted())}f}"
