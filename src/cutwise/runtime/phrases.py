"""Users' text inside messages."""

from collections.abc import Sequence


def quoted(text: object) -> str:
    """A cell as a message shows it."""
    text = str(text)
    return repr(text if len(text) <= 40 else text[:40] + "...")


def some(names: Sequence[str], most: int = 5) -> str:
    more = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(names[:most]) + more


def listed(names: Sequence[str]) -> str:
    return some([quoted(name) for name in names if name], 15)
