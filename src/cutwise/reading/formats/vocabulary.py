"""What the name of a column, a sheet or a file, or a word in a cell, says of a signal."""

import re
import unicodedata
from functools import lru_cache

from cutwise.reading.options import Rules
from cutwise.reading.sources.paths import stem
from cutwise.reading.tables.table import key
from cutwise.signals.units import (
    BPM,
    COUNTS,
    EPOCH_UNITS,
    GLUCOSE_UNITS,
    MG_DL,
    MILLI_G,
    MIMS,
    MMOL_L,
    PERCENT,
    STEPS,
    STEPS_AS_GIVEN,
    VECTOR_COUNTS,
    G,
    Signal,
    canonical_unit,
)

GLUCOSE, ACTIVITY, PULSE = "glucose", "activity", "pulse"

_GLUCOSE = (
    "gl|glu|gluc|glucose|glukose|glucosa|glucosio|glicose|glicemia|glucemia|glycemie|glycaemia|glycemia"
    "|glukoza|glukos|cgm|sgv|sg|egv|bg"
)
_ASIDE = (
    "value|val|values|wert|level|readings?|measurement|sensor|blood|interstitial|historic|concentration|in"
    "|mgdl|mmoll?|mg|dexcom|libre|capteur"
)
_GLUCOSE_NAME = re.compile(rf"({_ASIDE})*(({_GLUCOSE})({_ASIDE})*)+|({_ASIDE})*(mgdl|mmoll)|readingscgmbgm")
_IN_OTHER_SCRIPTS = re.compile(
    "(动态|動態)?(血糖|葡萄糖)[值値]?|(センサー?)?グルコース値?|혈당(값|수치)?|(уровень )?глюкоз[аыи]|γλυκόζη"
    "|גלוקוז|(ال)?[جغ]لوكوز|น้ำตาล"
)
_SENSOR = re.compile(
    r"\b((rt|is)?cgms?|fgm|sensor\w*|sgv?|egv|historic\w*|interstitial|continuous|auto(matic)?|capteur|mcg"
    r"|dexcom|libre)\b|动态|传感器"
)
METER = re.compile(
    r"\b(smbg|bgm|[mc]bg|(gluco)?meter|glucometr\w+|finger\w*|[ck]apill?a\w+|cal|calib\w*|kalib\w*|manual\w*"
    r"|manuell\w*|strip|scan\w*|self monitor\w*|poc|lab|ysi|venous|user entered"
    r"|contour|accu ?chek|one ?touch)\b"
)
# Words that add nothing to what a label, or the name of a file, says.
_FILLER = re.compile(
    r"\b(\w|\d+|data|merged|seconds|minutes?|hourly|daily|narrow|wide|all|subjects|participants|log|table"
    r"|records?|results?|values?|readings?|measurements?|entry|check|stick|prick|mg|dl|mmol)\b"
)
_ACTIVITY = {
    COUNTS: "(activity)?counts(permin(ute)?|min)?|activitycount|cpm|axis1|paxinten",
    STEPS: "steps?(count|total)?|paxstep",
    "axis 2 counts": "axis2",
    "axis 3 counts": "axis3",
    VECTOR_COUNTS: "vm|vectormagnitude",
    MIMS: "mims(units?)?|paxmtsm",
}
_FAMILIES = {
    family: re.compile(rf"\b({pattern})\b")
    for family, pattern in {
        "ketones": r"keton\w*|bhb",
        "insulin": r"insulin\w*|bolus|basal|doses?|iob|tdd",
        PULSE: r"hr|heart ?rate|heart ?beat|pulse|puls|bpm|herzfrequenz",
        "heartbeats": r"ibi|hrv|rr|rmssd|bvp|ppg|ecg",
        STEPS: r"steps?|step ?count|paxstep|cadence|schritte",
        ACTIVITY: r"enmo|mims|acc|accel\w*|axis ?\d?|vm|vector ?magnitude|counts|cpm|paxinten|paxmtsm",
        "oxygen": r"sp ?o ?2|oxygen|saturation",
        "food": r"carbs?|carbohydrates?|cho|cob|meals?|food|diet|kohlenhydrate|mahlzeit\w*"
        r"|protein|fat|fib(er|re)|kcal|calor\w*|energy",
        "sleep": r"sleep\w*|asleep|awake|efficiency|rem",
        "temperature": r"temp|temperature",
        "skin conductance": r"eda|gsr",
        "light": r"lux|light",
        "breathing": r"resp|respirat\w*|breath\w*",
        "blood pressure": r"bp|sbp|dbp|systolic|diastolic|pressure",
        "body size": r"weight|bmi|height|waist",
        "exercise": r"exercise|workouts?|distance|mets?|intensity|floors|speed|stress",
        "laboratory values": r"ldl|hdl|chol\w*|trig\w*|lactate|urea|creatinine|sodium"
        r"|(hb)?a ?1 ?c|peptide|labs",
        "answers": r"questionnaires?|surveys?|mood|adverse",
        "weather": r"weather|humidity",
    }.items()
}
_OF_GLUCOSE = re.compile(
    r"\b(gl[uy][ck]\w*|cgm|sgv|egv|bg|gl|blood sugar|sugar(?!s| g| intake)|\w*zucker)\b|血糖"
)
_UNITS_FAMILY = {
    MG_DL: GLUCOSE,
    MMOL_L: GLUCOSE,
    STEPS: STEPS,
    STEPS_AS_GIVEN: STEPS,
    BPM: PULSE,
    MILLI_G: ACTIVITY,
}
_DERIVED = re.compile(r"\b(log|ln|rate|delta|change|diff\w*|slope|sd|std|cv|trend|roc|min$)\b")
_BOOKKEEPING = re.compile(
    r"^$|\b(id|index|idx|row|no|nr|num|number|seq|serial|record|unnamed|year|month|week|day|hour|minutes?|min"
    r"|seconds?|time|timestamp|date|elapsed|duration|offset|tz|age|sex|visit|group|arm|site|trend|battery)\b"
)


@lru_cache(maxsize=8192)
def words(name: str) -> str:
    """In lower case with single spaces, however the name was spelled: heartRate, HEART_RATE or Heart-rate."""
    plain = "".join(c for c in unicodedata.normalize("NFKD", name[:200]) if not "\u0300" <= c <= "\u036f")
    spaced = re.sub(
        r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})|(?<=\d)(?=\D)|(?<=\D)(?=\d)", " ", plain
    )
    return " ".join(re.findall(r"[^\W_]+", spaced.lower()))


@lru_cache(maxsize=8192)
def is_glucose_name(name: str) -> bool:
    """Only a name that is wholly understood counts: log_glucose, or an unknown word with a unit, does not."""
    if len(name) > 60:
        return False
    if not name.isascii():
        name = words(_IN_OTHER_SCRIPTS.sub("glucose", name.lower()).replace("ммоль/л", "mmol/l"))
    return name.isascii() and bool(_GLUCOSE_NAME.fullmatch(key(name)))


def names_a_sensor(text: str) -> bool:
    return bool(_SENSOR.search(words(text))) and not METER.search(words(text))


def is_only(pattern: re.Pattern[str], text: str) -> bool:
    """Whether the text says this and no more: Sensor glucose, but not sensor change."""
    rest, count = pattern.subn("", words(text))
    return bool(count) and all(map(is_glucose_name, _FILLER.sub("", rest.replace("blood", "")).split()))


def is_a_sensor(text: str) -> bool:
    return is_only(_SENSOR, text)


def may_name_a_meter(name: str) -> bool:
    """Some studies call a sensor's readings bg, so this alone decides nothing."""
    return bool(re.search(r"\b(bg|blood|blut\w*|bz)\b|^血糖", words(name))) and not names_a_sensor(name)


def glucose_unit_in(name: str) -> str | None:
    return MG_DL if "mgdl" in key(name) else MMOL_L if "mmol" in key(name) or "ммоль" in name else None


@lru_cache(maxsize=8192)
def family_of(text: str) -> str | None:
    """The kind of signal that a name or a word is about, if that is known."""
    if is_glucose_name(text) or _OF_GLUCOSE.search(words(text)):
        return GLUCOSE
    if "酮" in text:
        return "ketones"
    return next((family for family, pattern in _FAMILIES.items() if pattern.search(words(text))), None)


def family_of_unit(unit: str | None) -> str | None:
    return _UNITS_FAMILY.get(unit or "", ACTIVITY if unit in EPOCH_UNITS else None)


def family_of_file(source: str | None) -> str | None:
    """Only a short name says what a file holds: heart_rate_01.csv, but not walk_after_meal_p3.csv."""
    name = _FILLER.sub("", words(stem(source or "")).replace("export", ""))
    return family_of(name) if len(name.split()) <= 2 else None


def is_bookkeeping(name: str) -> bool:
    is_measured = glucose_unit_in(name) or re.search(r"\b(value|level)\b", words(name))
    return bool(_BOOKKEEPING.search(words(name))) and not is_measured


def activity_unit(name: str) -> str | None:
    return next((unit for unit, pattern in _ACTIVITY.items() if re.fullmatch(pattern, key(name))), None)


def signal_of(name: str, rules: Rules) -> Signal:
    """What a column holds, once it has been taken for the readings."""
    is_stated = glucose_unit_in(name) and family_of(name) in (None, GLUCOSE)
    if is_glucose_name(name) or (is_stated and not _DERIVED.search(words(name))):
        given = canonical_unit(rules.unit, of_glucose=True)
        return Signal(given in (None, *GLUCOSE_UNITS), glucose_unit_in(name))
    return Signal(rules.unit in GLUCOSE_UNITS, activity_unit(name) or _unit_in(name))


def _unit_in(name: str) -> str | None:
    found = re.search(r"[(\[]([^()\[\]]+)[)\]]\s*$|[ _]([a-zA-Z]+)$|(%|^bpm)$", name)
    unit = canonical_unit(found[found.lastindex or 0]) if found else None
    if unit in (MILLI_G, G):
        return unit if family_of(name) == ACTIVITY else None
    return unit if unit in (BPM, PERCENT, MIMS, STEPS, COUNTS) else None
