"""What a user should know about the readings before publishing anything from them."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence

import polars as pl

from cutwise.reading.assembly.pooling import ids_where
from cutwise.reading.assembly.tallying import LEFT_OUT
from cutwise.reading.cleaning.wear import CONSENSUS_DAYS, CONSENSUS_WEAR
from cutwise.reading.options import CALENDAR_PERIODS, Rules
from cutwise.reading.rows import CONVERTED, FLAGGED, UNTIMED, WORDS, Subject, losses
from cutwise.runtime.phrases import some
from cutwise.signals.units import COUNTS, EPOCH_UNITS

UTC_DAYS = (
    "Its times are in UTC, so days and hours are those of Greenwich. For the wearer's own, add --timezone, "
    "such as --timezone America/New_York."
)
_OWN_SCALE = {
    "actiwatch_awd": "Actiwatch",
    "actiware": "Actiwatch",
    "actical": "Actical",
    "motionwatch": "MotionWatch",
}
# Each is given when its column of the facts is not zero for some subject.
_ABOUT = {
    WORDS: "{total} reading(s) of Low or High count as the device's limits.",
    CONVERTED: "{total} reading(s) in mmol/L were brought to whole mg/dL, the other unit of {who}.",
    "implausible": "{total} reading(s) of {who} are beyond what any device reports. They are kept.",
    "repeats_kept": (
        "{total} row(s) of {who} repeat the id, time and value of another. They are kept; "
        "--drop-repeats counts each once."
    ),
    "clashes": (
        "{total} reading(s) of {who} have the same time as another, with a different value. All are kept."
    ),
    "interval_changes": (
        "The sampling interval changes within {count} subject(s) ({who}), so their shares of readings are "
        "not shares of time. --time-weighted makes them so."
    ),
    "below_consensus": (
        f"{{count}} subject(s) have under {CONSENSUS_DAYS} days or under {CONSENSUS_WEAR}% wear, the "
        "consensus minimum. They are kept; --wear consensus leaves them out."
    ),
    "non_wear": (
        "{share} of the counts lie in long stretches of zeros, as when a monitor is not worn. They are "
        "kept; --wear troiano or --wear choi leaves them out."
    ),
    FLAGGED: (
        "PAXSTAT or PAXCAL flags {count} subject(s) as questionable ({who}). They are kept; "
        "--drop-flagged leaves them out."
    ),
    "saturated": (
        "{total} count(s) of {who} are saturated, at 32767 or more. They are kept; "
        "--drop-saturated leaves them out."
    ),
}


def about_losses(everyone: pl.DataFrame) -> Iterator[str]:
    if reasons := losses_of(everyone):
        yield f"Left out, in rows: {reasons}."
    if empty := ids_where(everyone, pl.col("is_lost") & (pl.col("id") != "")):
        yield f"Left out {len(empty):,} subject(s) with no readings left: {some(empty, 10)}."


def losses_of(everyone: pl.DataFrame) -> str:
    return losses({c.name.removeprefix(LEFT_OUT): c for c in everyone if c.name.startswith(LEFT_OUT)})


def about_readings(facts: pl.DataFrame, rules: Rules) -> Iterator[str]:
    """`facts` has a row for each subject of the cohort."""
    is_counts = facts["unit"].eq_missing(COUNTS)
    if rules.epoch is None:
        facts = facts.with_columns(saturated=facts["at_high_limit"].cast(pl.Int64) * is_counts)
    for column, message in _ABOUT.items():
        if column in facts.columns and (total := int(facts[column].sum())):
            ids = ids_where(facts, facts[column].cast(pl.Int64) > 0)
            share = total / int(facts["recorded" if column == "non_wear" else "n"].sum())
            share_text = f"{share:.0%}" if share >= 0.01 else "Under 1%"
            yield message.format(
                total=f"{total:,}", count=f"{len(ids):,}", who=some(ids, 3), share=share_text
            )
    if rules.round_to is not None:
        yield f"The readings were rounded to the nearest multiple of {rules.round_to:g}."
    if rules.epoch is not None and (facts["interval_seconds"] != rules.epoch).any():
        yield f"The readings were summed to epochs of {rules.epoch:g} s."
    if len(facts) > 2 and (facts["n"] == 1).all():
        yield "Every subject has one reading. If the ids only number the rows, use --id or --id-from name."
    if rules.by is not None and (is_short := facts["n"] < facts["n"].median() / 4).any():  # type: ignore[operator]
        yield (
            f"{is_short.sum():,} of {len(facts):,} periods have under a quarter of the usual number of "
            f"readings, and weigh as much as the others. They are of {some(ids_where(facts, is_short), 3)}."
        )
    elif (is_tiny := facts["n"] <= 2).any() and (facts["n"] >= 10).any():
        yield (
            f"{some(facts['id'].filter(is_tiny).to_list(), 3)}: one or two readings, which weigh as much as "
            "another subject's whole recording. Check that the id is spelled right."
        )
    formats = set(facts["format"].filter(is_counts))
    for name in sorted({_OWN_SCALE[each] for each in formats if each in _OWN_SCALE}):
        yield f"{name} counts are not on ActiGraph's scale, which the presets for counts assume."
    is_open = facts["epoch_seconds"].is_null() & facts["unit"].is_in(EPOCH_UNITS)
    if is_open.any() and facts["epoch_seconds"].count():
        ids = facts["id"].filter(is_open).to_list()
        yield f"The epoch of {some(ids, 3)} is not known, and is taken to be that of the others."
    yield from _about_ids(facts["id"].unique(maintain_order=True))


def _about_ids(ids: pl.Series) -> Iterator[str]:
    if (is_rounded := ids.str.contains(r"^\d[.,]\d{1,5}E\+\d\d$")).any():
        yield (
            f"Ids such as {ids.filter(is_rounded)[0]!r} were rounded by a spreadsheet, which may have made "
            "several people one. Save the ids as text."
        )
    loose = ids.str.to_lowercase().str.normalize("NFKC").str.replace_all(r"\s+|\.0?$", "")
    if (is_alike := loose.is_duplicated()).any():
        alike = ids.filter(loose == loose.filter(is_alike)[0]).to_list()
        yield (
            f"Ids that differ only in case, spaces or a final point, such as {alike[0]!r} and {alike[1]!r}, "
            "count as different subjects. If they are one, spell them the same way."
        )


def about_files(subjects: Sequence[Subject], everyone: pl.DataFrame, rules: Rules) -> Iterator[str]:
    """Each remark once, with the files that it is about."""
    sources: dict[str, dict[str, None]] = defaultdict(dict)
    doubts: dict[str, str] = {}
    doubts_of_columns: dict[str, str] = {}
    for origin in dict.fromkeys(subject.origin for subject in subjects):
        remarks = origin.remarks
        if doubt := origin.time_doubt:
            # One example stands for all the files with this kind of doubt.
            doubt = doubts.setdefault(re.split("[ :]", doubt)[0], doubt)
            remarks += (f"{doubt} The values are kept, but days, wear and repeats may be wrong.",)
        if origin.is_utc and (rules.hours or rules.wear or rules.judges_days or rules.by in CALENDAR_PERIODS):
            remarks += (UTC_DAYS,)
        for remark in remarks:
            # The pieces of a table may each have found another example for the same remark.
            remark = doubts_of_columns.setdefault(remark.partition("--where")[0], remark)
            sources[remark][origin.source or ""] = None
    for remark, names in sources.items():
        yield f"{some(list(names), 3)}: {remark}" if any(names) else remark
    if UNTIMED in everyone.columns and not doubts:
        yield f"{everyone[UNTIMED].sum():,} reading(s) have no time. They are kept."


def about_overlaps(ids: Sequence[str], digests: pl.DataFrame | None) -> Iterator[str]:
    if digests is None or not (is_shared := digests["digest"].is_duplicated()).any():
        return
    groups = digests.filter(is_shared).group_by("digest", maintain_order=True).agg("subject")["subject"]
    pairs = Counter((group[0], other) for group in groups.to_list() for other in group[1:])
    first, second = next(iter(pairs))
    yield (
        f"{len(pairs):,} pair(s) of files hold the same readings on some days, such as {ids[first]!r} and "
        f"{ids[second]!r}, yet count as different subjects. If they are one person, remove the copy, or "
        "join them with --id-from folder or --id-pattern."
    )
