"""Published thresholds by name. Each number is the first value of the range above it."""

from cutwise.signals.units import COUNTS, MG_DL, MILLI_G, MIMS, MMOL_L, STEPS, G

# The mmol/L sets are published in their own right; they are no conversions of the mg/dL sets.
PRESETS: dict[str, dict[str, tuple[float, ...]]] = {
    "consensus": {MG_DL: (54, 70, 181, 251), MMOL_L: (3.0, 3.9, 10.1, 14.0)},
    "consensus2": {MG_DL: (70, 181), MMOL_L: (3.9, 10.1)},
    "tight": {MG_DL: (70, 141), MMOL_L: (3.9, 7.9)},
    "pregnancy": {MG_DL: (54, 63, 141), MMOL_L: (3.0, 3.5, 7.9)},
    "troiano": {COUNTS: (100, 2020, 5999)},
    "freedson": {COUNTS: (100, 1952, 5725)},
    "evenson": {COUNTS: (101, 2296, 4012)},
    # Tudor-Locke and others, 2012 and 2018.
    "cadence": {STEPS: (100, 130)},
    "cadence-bands": {STEPS: (1, 20, 40, 60, 80, 100, 120)},
    # Karas and others, 2022: active minutes at the wrist.
    "karas": {MIMS: (10.558,)},
}
# Light, moderate and vigorous ENMO in milli-g, from Hildebrand and others, 2014 and 2016.
_HILDEBRAND = {
    "adult-actigraph-wrist": (44.8, 100.6, 428.8),
    "adult-geneactiv-wrist": (45.8, 93.2, 418.3),
    "adult-actigraph-hip": (47.4, 69.1, 258.7),
    "adult-geneactiv-hip": (46.9, 68.7, 266.8),
    "child-actigraph-wrist": (35.6, 201.4, 707.0),
    "child-geneactiv-wrist": (56.3, 191.6, 695.8),
    "child-actigraph-hip": (63.3, 142.6, 464.6),
    "child-geneactiv-hip": (64.1, 152.8, 514.3),
}
PRESETS |= {
    f"hildebrand-{group}": {MILLI_G: cuts, G: tuple(round(cut / 1000, 4) for cut in cuts)}
    for group, cuts in _HILDEBRAND.items()
}

PRESET_EPOCH_SECONDS = 60

_OTHER_NAMES = {"consensus4": "consensus", "tightrange": "tight"}


def preset_name(text: str) -> str | None:
    """The preset that `text` names, whatever its case and punctuation."""
    name = _bare(text)
    return next((each for each in PRESETS if _bare(each) == _OTHER_NAMES.get(name, name)), None)


def _bare(text: str) -> str:
    return "".join(letter for letter in text.lower() if letter not in " -_")


def consensus_for(k: int) -> str:
    """The consensus set that k thresholds are compared with, as in the paper."""
    return "consensus2" if k <= 2 else "consensus"
