"""A simulated glucose cohort that looks like a real one, for trying cutwise out. Nobody in it exists."""

from dataclasses import dataclass
from datetime import datetime, timedelta

import numpy as np
import polars as pl

from cutwise.tally import Floats

_MINUTES_APART = 5
_PER_HOUR = 60 // _MINUTES_APART
_PER_DAY = 24 * _PER_HOUR
_SENSOR_RANGE = (40, 400)
_FIRST_DAY = datetime(2024, 3, 4)
# The usual hour of each meal, and its size.
_MEALS = ((7.5, 0.9), (12.75, 1.0), (16.0, 0.35), (19.25, 1.15))


@dataclass(frozen=True)
class _Physiology:
    fasting: float  # mg/dL
    meal_rise: float  # mg/dL at the peak
    hours_to_peak: float
    drift: float  # Standard deviation of the slow changes, on the log scale.


def simulate_glucose(
    *, subjects: int = 80, days: int = 15, seed: int = 0
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The readings (id, time, gl in mg/dL) and the table of subjects. Every second subject has diabetes."""
    recordings, rows = [], []
    for number, stream in enumerate(np.random.SeedSequence(seed).spawn(subjects), start=1):
        random = np.random.default_rng(stream)
        name, has_diabetes = f"sim-{number:03}", number % 2 == 0
        glucose = _glucose(_physiology(has_diabetes, random), days, random)
        recordings.append(_recording(glucose, random).select(pl.lit(name).alias("id"), pl.all()))
        group = "diabetes" if has_diabetes else "no diabetes"
        rows.append({"id": name, "group": group, **_clinic_visit(glucose, has_diabetes, random)})
    return pl.concat(recordings), pl.DataFrame(rows)


def _physiology(has_diabetes: bool, random: np.random.Generator) -> _Physiology:
    if not has_diabetes:
        return _Physiology(random.normal(92, 7), random.lognormal(np.log(38), 0.3), 0.7, 0.085)
    severity = random.beta(1.5, 2)
    return _Physiology(
        fasting=random.normal(102 + 75 * severity, 9),
        meal_rise=random.lognormal(np.log(48 + 60 * severity), 0.2),
        hours_to_peak=0.9 + 0.5 * severity,
        drift=random.lognormal(np.log(0.12 + 0.24 * severity), 0.2),
    )


def _glucose(body: _Physiology, days: int, random: np.random.Generator) -> Floats:
    hours = np.arange(days * _PER_DAY) / _PER_HOUR
    level = body.fasting * (1 + 0.04 * np.cos(2 * np.pi * (hours - 8) / 24))
    for day in range(days):
        for hour, size in _MEALS:
            since = np.maximum(hours - 24 * day - random.normal(hour, 0.7), 0) / body.hours_to_peak
            level += body.meal_rise * random.lognormal(np.log(size), 0.35) * (since * np.exp(1 - since)) ** 2
    slow, sensor = _wander(len(hours), 2.5, random), _wander(len(hours), 0.25, random)
    return np.asarray(level * np.exp(body.drift * slow + 0.03 * sensor))


def _wander(length: int, hours: float, random: np.random.Generator) -> Floats:
    """Noise of variance 1 that takes about `hours` to forget where it was."""
    lags = np.arange(1, 5 * hours * _PER_HOUR) / (hours * _PER_HOUR)
    memory = np.sqrt(lags) * np.exp(-lags)
    shocks = random.normal(size=length + len(memory) - 1)
    return np.convolve(shocks, memory / np.linalg.norm(memory), mode="valid")


def _recording(glucose: Floats, random: np.random.Generator) -> pl.DataFrame:
    """What a sensor keeps: whole numbers within its range, from a start in the day, with some gaps."""
    is_kept = np.arange(len(glucose)) >= random.integers(8 * _PER_HOUR, 17 * _PER_HOUR)
    for start in random.integers(len(glucose), size=random.poisson(len(glucose) / _PER_DAY / 3)):
        is_kept[start : start + random.integers(3, 3 * _PER_HOUR)] = False
    first = np.datetime64(_FIRST_DAY + timedelta(days=int(random.integers(120))), "ms")
    return pl.DataFrame(
        {
            "time": first + np.flatnonzero(is_kept) * np.timedelta64(_MINUTES_APART, "m"),
            "gl": np.clip(np.rint(glucose[is_kept]), *_SENSOR_RANGE).astype(np.int64),
        }
    )


def _clinic_visit(glucose: Floats, has_diabetes: bool, random: np.random.Generator) -> dict[str, object]:
    mean = float(glucose.mean())
    triglycerides = round(random.lognormal(np.log(105) + 0.5 * np.log(mean / 110), 0.38))
    return {
        "age": int(np.clip(random.normal(56 if has_diabetes else 49, 12), 20, 85)),
        "sex": str(random.choice(["female", "male"])),
        "hba1c": round(1.9 + mean / 31 + random.normal(0, 0.002 * mean + 0.05), 1),
        # Some are missing, as in any study.
        "triglycerides": triglycerides if random.random() > 0.05 else None,
        "hypertension": "yes" if random.random() < 1 / (1 + np.exp(1.2 - (mean - 110) / 45)) else "no",
    }
