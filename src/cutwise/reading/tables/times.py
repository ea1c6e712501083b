"""Cells as times. One with an offset is an instant, and keeps the offset."""

import re
from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from cutwise.errors import CutwiseError
from cutwise.reading.clock import DAY, HOUR, MINUTE, NO_TIME, SECOND
from cutwise.reading.tables.iso_times import iso_stamps
from cutwise.reading.tables.numbers import lenient_numbers
from cutwise.reading.tables.table import Mask
from cutwise.runtime.phrases import quoted
from cutwise.tally import Floats, Ints

_EARLIEST, _LATEST = -170 * 365 * DAY, 330 * 365 * DAY
_SPREADSHEET_DAYS_TO_1970 = 25_569
_MOST_SPELLINGS = 16

_CLOCK = (
    r"(?P<hour>\d\d?)(?P<colon>[:.])\d\d(?P<seconds>[:.]\d\d(?P<fraction>\.\d+)?)?"
    r"(?P<half> ?[AP]M)?(?P<zone> ?(?:Z|UTC|GMT)| ?[+-]\d\d(?::?\d\d)?)?"
)
_ZONE = r"\d:\d\d[\d:.]*(?: ?[AP]M)? ?(?:(Z|UTC|GMT)|([+-]\d\d):?(\d\d)?)$"
_STAMP = re.compile(rf"(?P<date>.{{6,24}}?)(?:(?P<gap>,? |[T:_-]){_CLOCK})?")
_DATES = (
    (r"\d{4}([-/.])\d\d?([-/.])\d\d?", "%Y{0}%m{1}%d"),
    (r"\d\d?([-/.] ?)\d\d?([-/.] ?)(?:\d\d){1,2}", None),
    (r"\d\d?(\.? |[-/]?)[A-Z]{3}([-/ ]?)(?:\d\d){1,2}", "%d{0}%b{1}{year}"),
    (r"[A-Z]{3}([- ])\d\d?(,? |-)\d{4}", "%b{0}%d{1}%Y"),
    (r"\d{4}([- ])[A-Z]{3}([- ])\d\d?", "%Y{0}%b{1}%d"),
    (r"(?:19|20)\d{6}", "%Y%m%d"),
)
_ORDERS = {"dmy": "%d{0}%m{1}{year}", "mdy": "%m{0}%d{1}{year}", "ymd": "%y{0}%m{1}%d"}
_MONTHS = {
    "JAN": "JAN|JÄN|ENE|GEN",
    "FEB": "FEB|FÉV|FEV",
    "MAR": "MAR|MÄR|MRZ|MRT|MAA",
    "APR": "APR|ABR|AVR",
    "MAY": "MAY|MAI|MEI|MAG|MAJ",
    "JUN": "JUN|JUIN|GIU",
    "JUL": "JUL|JUIL|LUG",
    "AUG": "AUG|AGO|AOÛ",
    "SEP": "SEP|SET",
    "OCT": "OCT|OKT|OTT|OUT",
    "NOV": "NOV",
    "DEC": "DEC|DEZ|DIC|DÉC",
}


@dataclass(frozen=True)
class Times:
    stamps: Ints
    # Rows with something in the cell that is no time, and the cells, for messages.
    unreadable: Mask | None = None
    cells: pl.Series | None = None
    # Why the dates cannot be relied on, with the remedy.
    doubt: str | None = None
    # The order of day and month that the cells settled, where they have one.
    order: str | None = None
    # False where days are only counted from some start.
    dated: bool = True
    # How far the wearer's clock is ahead of each stamp. With none, the stamps are that clock, or else UTC.
    shifts: Floats | None = None
    is_utc: bool = False
    has_clock: bool = True
    name: str | None = None

    def shifted(self, shifts: Floats) -> "Times":
        """Offsets that are all zero say nothing of where the wearer was."""
        is_known = bool(np.nan_to_num(shifts).any())
        return replace(self, shifts=shifts if is_known else None, is_utc=not is_known)

    def in_zone(self, zone: str) -> "Times":
        instants = pl.Series(np.where(self.stamps == NO_TIME, 0, self.stamps)).cast(pl.Datetime("ms", "UTC"))
        try:
            shifts = _offsets(instants.dt.convert_time_zone(zone))
        except pl.exceptions.PolarsError:
            raise CutwiseError(
                f"--timezone {zone!r} is not known. Give a name such as Europe/Paris."
            ) from None
        return replace(self, shifts=shifts * (self.stamps != NO_TIME), is_utc=False)


def parse_times(cells: pl.Series, date_order: str | None = None, dates: pl.Series | None = None) -> Times:
    """The times in a column. If it has only the clock, `dates` has the days."""
    name = cells.name
    if dates is not None and is_clock(cells):
        days = dates.cast(pl.String).str.strip_chars().str.replace(r"[ T]0?0:00(:00(\.0+)?)?$", "")
        if days.drop_nulls().str.contains(r"^[2-7]\d{4}(\.0)?$").all():
            counted = days.cast(pl.Float64).cast(pl.Int32) - _SPREADSHEET_DAYS_TO_1970
            days = counted.cast(pl.Date).cast(pl.String)
        cells = (days + " " + cells.cast(pl.String).str.strip_chars()).alias(name)
        name = f"{dates.name} + {name}"
    times = replace(_parsed(cells, date_order), name=name)
    is_said_to_be_utc = re.search(r"(?i)(?<![a-z])(utc|gmt|zulu)|utc$", name) and times.shifts is None
    return replace(times, is_utc=True) if is_said_to_be_utc else times


def _parsed(cells: pl.Series, date_order: str | None) -> Times:
    if cells.dtype in (pl.Datetime, pl.Date):
        times = Times(_checked(cells.dt.epoch("ms")))
        zone = getattr(cells.dtype, "time_zone", None)
        if zone in (None, "UTC"):
            return replace(times, is_utc=zone is not None)
        return replace(times, shifts=_offsets(cells) * (times.stamps != NO_TIME))
    if cells.dtype.is_numeric():
        return _from_numbers(lenient_numbers(cells), cells)
    if cells.dtype == pl.Duration:
        return Times(_checked(cells.dt.total_milliseconds()), dated=False, has_clock=False)
    if cells.dtype not in (pl.String, pl.Categorical, pl.Enum):
        return Times(np.full(len(cells), NO_TIME), cells.is_not_null().to_numpy(), cells)
    return _from_text(cells.cast(pl.String), date_order)


def _offsets(zoned: pl.Series) -> Floats:
    return (
        (zoned.dt.replace_time_zone(None).dt.epoch("ms") - zoned.dt.epoch("ms")).cast(pl.Float64).to_numpy()
    )


def clock_times(cells: pl.Series, days: Floats) -> Times:
    """Times of day on numbered days, as studies give them to hide the dates."""
    clock = parse_times("1970-01-01 " + cells.cast(pl.String).str.strip_chars())
    offsets = scaled(days, DAY)
    stamps = np.where((clock.stamps == NO_TIME) | (offsets == NO_TIME), NO_TIME, clock.stamps + offsets)
    return Times(stamps, clock.unreadable, cells, dated=False, name=cells.name)


def scaled(numbers: Floats, step: int, zero: float = 0) -> Ints:
    """Times from numbers of `step` milliseconds, where 1970 begins at `zero`."""
    with np.errstate(over="ignore", invalid="ignore"):
        stamps = np.rint((numbers - zero) * step)
    return np.where((stamps > _EARLIEST) & (stamps < _LATEST), stamps, NO_TIME).astype(np.int64)


def _checked(stamps: pl.Series) -> Ints:
    array = (stamps.fill_null(NO_TIME) if stamps.null_count() else stamps).to_numpy()
    if len(array) and (array.min() < _EARLIEST or array.max() > _LATEST):
        return np.where((array < _EARLIEST) | (array > _LATEST), NO_TIME, array)
    return array


def is_clock(cells: pl.Series) -> bool:
    if cells.dtype != pl.String:
        return cells.dtype == pl.Time
    return bool(
        cells.drop_nulls()
        .head(200)
        .str.contains(r"^\s*\d\d?:\d\d[\d:.]*\s*([AaPp]\.? ?[Mm]\.?)?\s*(Z|[+-][\d:]+)?\s*$")
        .any()
    )


def _from_numbers(numbers: Floats, cells: pl.Series) -> Times:
    """Unix times and spreadsheet days are told by their size. A count from some start has no known unit."""
    known = numbers[~np.isnan(numbers)]
    typical = np.median(known[:: max(1, len(known) // 100)]) if len(known) else 0
    stamps = np.full(len(numbers), NO_TIME)
    if 15_000 < typical < 80_000 and (known % 1).any() and known.min() > 10_000:
        stamps = scaled(np.rint((numbers - _SPREADSHEET_DAYS_TO_1970) * 86_400), SECOND)
    for per_second in (1, 1e3, 1e6, 1e9):
        if 3e8 < typical / per_second < 4e9:
            stamps = scaled(numbers / per_second, SECOND)
    return Times(stamps, (stamps == NO_TIME) & ~np.isnan(numbers), cells, is_utc=bool(typical > 3e8))


def _from_text(cells: pl.Series, date_order: str | None) -> Times:
    present = cells.drop_nulls()
    if not len(present):
        return Times(np.full(len(cells), NO_TIME))
    sample = present[len(present) // 2]
    if re.fullmatch(r"\s*\d+([.,]\d+)?(E\+?\d+)?\s*", sample) and not re.fullmatch(_DATES[-1][0], sample):
        return _from_numbers(lenient_numbers(cells), cells)
    if (stamps := iso_stamps(cells, sample)) is not None:
        return Times(stamps, is_utc=sample.endswith("Z"))
    rows = np.flatnonzero(cells.is_not_null().to_numpy())
    texts = _normalised(cells.gather(rows))
    is_given = ~texts.is_in(["", "NA", "N/A", "NAN", "NAT", "NULL", "NONE", ".", "-"]).to_numpy()
    rows, texts = rows[is_given], texts.filter(is_given)
    readings = _by_order(texts, [date_order] if date_order else list(_ORDERS))
    order, doubt = _settle(readings, texts)
    stamps = np.full(len(cells), NO_TIME)
    stamps[rows] = readings[order or next(iter(readings))]
    unreadable = np.zeros(len(cells), dtype=bool)
    unreadable[rows] = stamps[rows] == NO_TIME
    times = Times(stamps, unreadable, cells, doubt, None if doubt else order)
    if not texts.gather_every(len(texts) // 50 + 1).str.contains(_ZONE).any():
        return times
    _, hours, minutes = (
        part.cast(pl.Float64, strict=False).fill_null(0).to_numpy()
        for part in texts.str.extract_groups(_ZONE).struct.unnest()
    )
    shifts = np.zeros(len(cells))
    shifts[rows] = (hours * HOUR + np.copysign(minutes, hours) * MINUTE) * ~unreadable[rows]
    return times.shifted(shifts)


def _normalised(texts: pl.Series) -> pl.Series:
    texts = texts.str.strip_chars().str.to_uppercase()
    if texts.str.contains(r"[^\d ]\p{L}{2}|\p{L}{3}|M\.|[^ -~]|  |^\d\d?:").any():
        texts = texts.str.replace_all(r"\s+", " ").str.replace(r"([AP])\. ?M\.?", "${1}M")
        sample = texts.gather_every(len(texts) // 50 + 1)
        for pattern, usual in _RESPELLINGS:
            if sample.str.contains(pattern).any():
                texts, sample = (each.str.replace(pattern, usual) for each in (texts, sample))
        if texts.str.contains(r"\p{L}{3}").any() and not texts.str.contains(_ENGLISH_MONTH).all():
            for month, spellings in _MONTHS.items():
                texts = texts.str.replace(rf"(^|[^\p{{L}}])(?:{spellings})\p{{L}}*\.?", "${1}" + month)
    return texts


_RESPELLINGS = (
    (r" ?\[[A-Z_/+\d-]+\]$| \([A-Z ]+\)$", ""),  # The zone's name, after its offset.
    (r"(?:GMT|UTC) ?([+-])(\d)(:\d\d)?$", "${1}0${2}${3}"),
    (r"(?:GMT|UTC) ?([+-])", "${1}"),
    # Such names have no one offset, but show that this is the wearer's clock.
    (r"([\dM]) (?:[ECMPAHNBIJK]|A[ECWK]|NZ|SA|[CEWM]E)[SD]?T$", "${1}"),
    (r"^(?:MON|TUE|WED|THU|FRI|SAT|SUN)[A-Z]*,? ", ""),
    (r"^(\d\d?:[\d:]+(?: ?[AP]M)?),? (.+)$", "${2} ${1}"),
    (r"(\d{4}) ?[年년] ?(\d\d?) ?[月월] ?(\d\d?) ?[日일] ?", "${1}-${2}-${3} "),
)
_ENGLISH_MONTH = rf"(?:^|[^\p{{L}}])(?:{'|'.join(_MONTHS)})[^\p{{L}}.]"


def _by_order(texts: pl.Series, orders: list[str]) -> dict[str, Ints]:
    """The times under each order of day and month. Each spelling in the column is parsed in one go."""
    readings = {order: np.full(len(texts), NO_TIME) for order in orders}
    rows = np.arange(len(texts))
    for _ in range(_MOST_SPELLINGS):
        if not len(rows):
            break
        left = texts.gather(rows)
        formats = {order: _format(left[0], order) for order in orders}
        parsed = {form: _strptime(left, form) for form in set(formats.values()) if form}
        is_done = (left == left[0]).to_numpy(writable=True)
        for order, form in formats.items():
            if form:
                readings[order][rows] = parsed[form]
                is_done |= parsed[form] != NO_TIME
        rows = rows[~is_done]
    return readings


def _format(text: str, order: str) -> str | None:
    """The strptime format that `text` is written in."""
    stamp = _STAMP.fullmatch(text)
    if stamp is None:
        return None
    for pattern, template in _DATES:
        if date := re.fullmatch(pattern, stamp["date"]):
            year = "%Y" if re.search(r"\d{4}$", stamp["date"]) else "%y"
            if template is None and order == "ymd" and year == "%Y":
                return None
            return (template or _ORDERS[order]).format(*date.groups(), year=year) + _clock_format(stamp)
    return None


def _clock_format(stamp: re.Match[str]) -> str:
    if not stamp["hour"]:
        return ""
    colon, half, zone = stamp["colon"], stamp["half"] or "", stamp["zone"] or ""
    seconds = f"{colon}%S{'%.f' if stamp['fraction'] else ''}" if stamp["seconds"] else ""
    hour, half = ("%I", half[:-2] + "%p") if half else ("%H", "")
    return f"{stamp['gap']}{hour}{colon}%M{seconds}{half}{re.sub(r'[+-].*', '%#z', zone)}"


def _strptime(texts: pl.Series, form: str) -> Ints:
    parsed = texts.str.to_datetime(form, time_unit="ms", strict=False, cache=False)
    return _checked(parsed.to_physical())


def _settle(readings: dict[str, Ints], texts: pl.Series) -> tuple[str | None, str | None]:
    """The order that reads the most cells, and then that makes the most steps across midnight."""
    first, *others = readings.values()
    if all(np.array_equal(first, other) for other in others):
        return None, None
    scores = {}
    for order, stamps in readings.items():
        known = stamps[stamps != NO_TIME]
        midnights = (np.abs(np.diff(known)) <= 2 * HOUR) & (np.diff(known // DAY) != 0)
        scores[order] = (len(known), int(midnights.sum()))
    # Ties go to the first, so a two-digit year comes first only where the dates show it.
    best = max(scores, key=lambda order: scores[order])
    if best != "dmy" or scores["mdy"] != scores["dmy"]:
        return best, None
    differs = readings["dmy"] != readings["mdy"]
    if not differs.any():
        return None, None
    return best, (
        f"The date order is ambiguous: {quoted(texts[int(differs.argmax())])} may have the day or the month "
        "first. State it with --date-order dmy or --date-order mdy."
    )
