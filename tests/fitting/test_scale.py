from contextlib import nullcontext
from dataclasses import replace
from datetime import datetime, timedelta

import polars as pl
import pytest

import cutwise as cw


def cohort_in(unit, epoch=None):
    return cw.Cohort.from_arrays([[0, 9, 50, 120, 500]], unit=unit, epoch_seconds=epoch)


@pytest.mark.parametrize(("unit", "preset"), [("counts", "troiano"), ("steps", "cadence"), ("MIMS", "karas")])
def test_a_preset_per_minute_needs_minutes(unit, preset):
    with pytest.raises(
        cw.CutwiseError, match=f"{unit} per minute.* is 10 s. Sum the readings with --epoch 60"
    ):
        cw.evaluate(cohort_in(unit, 10), preset)
    with pytest.raises(cw.CutwiseError, match="cannot be summed"):
        cw.evaluate(cohort_in(unit, 300), preset)
    with pytest.warns(cw.CutwiseWarning, match=f"takes it to be {unit}"):
        cw.evaluate(cohort_in(None, 60), preset)


def test_the_unit_of_enmo_is_not_guessed():
    preset = "hildebrand-adult-actigraph-wrist"
    with pytest.raises(cw.CutwiseError, match="Give --unit mg or --unit g"):
        cw.evaluate(cohort_in(None), preset)
    assert cw.time_in_ranges(cohort_in("mg"), preset).row(0) == ("1", 0.4, 0.2, 0.2, 0.2)


def test_steps_per_minute_are_refused_on_shorter_epochs_until_they_are_summed():
    result = cw.fit(cohort_in("steps", 60), 1, fixed=[100])
    times = [datetime(2024, 1, 1) + timedelta(seconds=10 * at) for at in range(12)]
    table = pl.DataFrame({"id": "a", "time": times, "steps": [20] * 6 + [5] * 6})
    with pytest.raises(cw.CutwiseError, match=r"steps/min, but the readings are in steps/10 s.*--epoch 60"):
        cw.time_in_ranges(cw.Cohort.from_frame(table), result)
    assert cw.time_in_ranges(cw.Cohort.from_frame(table, epoch=60), result).row(0) == ("a", 0.5, 0.5)


@pytest.mark.filterwarnings("error::cutwise.errors.CutwiseWarning")
def test_a_unit_as_an_earlier_release_kept_it_is_the_same_unit():
    result = cw.fit(cohort_in("bpm"), 1)
    assert cw.evaluate(cohort_in("bpm"), replace(result, unit="BPM")) == result.loss


@pytest.mark.filterwarnings("error::cutwise.errors.CutwiseWarning")
@pytest.mark.parametrize("epoch", [10, 60])
def test_plain_numbers_on_another_epoch_than_a_minute_give_a_notice(epoch):
    with pytest.warns(cw.CutwiseWarning, match="taken as steps/10 s") if epoch == 10 else nullcontext():
        cw.evaluate(cohort_in("steps", epoch), [100])
    cw.evaluate(cohort_in("steps", epoch), cw.fit(cohort_in("steps", epoch), 1).thresholds)


def test_sites_keep_their_epoch():
    minutes, tens = (
        cw.site(
            cw.Cohort.from_arrays([[0, 9, 120]] * 10, unit="steps", epoch_seconds=epoch),
            candidates=[100, 130],
        )
        for epoch in (60, 10)
    )
    assert cw.pool([minutes], 2, fixed="cadence").thresholds == (100, 130)
    with pytest.raises(cw.CutwiseError, match="steps per minute"):
        cw.pool([tens], 2, fixed="cadence")
    with pytest.raises(cw.CutwiseError, match="in steps/min, and site 2 in steps/10 s"):
        cw.pool([minutes, tens], 1)
