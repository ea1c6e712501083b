"""Published thresholds by name. Each number is the first value of the range above it."""

from cutwise.signals.units import COUNTS, MG_DL, MMOL_L

# The mmol/L sets are published in their own right; they are no conversions of the mg/dL sets.
PRESETS: dict[str, dict[str, tuple[float, ...]]] = {
    "consensus": {MG_DL: (54, 70, 181, 251), MMOL_L: (3.0, 3.9, 10.1, 14.0)},
    "consensus2": {MG_DL: (70, 181), MMOL_L: (3.9, 10.1)},
    "tight": {MG_DL: (70, 141), MMOL_L: (3.9, 7.9)},
    "pregnancy": {MG_DL: (54, 63, 141), MMOL_L: (3.0, 3.5, 7.9)},
    "troiano": {COUNTS: (100, 2020, 5999)},
    "freedson": {COUNTS: (100, 1952, 5725)},
    "evenson": {COUNTS: (101, 2296, 4012)},
}

PRESET_EPOCH_SECONDS = 60

_OTHER_NAMES = {"consensus4": "consensus", "tightrange": "tight"}


def preset_name(text: str) -> str | None:
    """The preset that `text` names, whatever its case and punctuation."""
    name = "".join(letter for letter in text.lower() if letter not in " -_")
    name = _OTHER_NAMES.get(name, name)
    return name if name in PRESETS else None


def consensus_for(k: int) -> str:
    """The consensus set that k thresholds are compared with, as in the paper."""
    return "consensus2" if k <= 2 else "consensus"
