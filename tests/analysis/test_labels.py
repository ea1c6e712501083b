"""One group must never become two in silence."""

import pandas as pd
import polars as pl
import pytest

import cutwise as cw
from cutwise.analysis.labels import check_spelling
from cutwise.analysis.study_plan import plan_study
from cutwise.errors import held_notices

COHORT = cw.Cohort.from_arrays([[90, 100 + n] for n in range(6)])


def table(first, second):
    return {"id": [1, 2, 3, 4, 5, 6], "arm": [first, first, second, second, "case", "case"], "y": range(6)}


@pytest.mark.parametrize(
    "other", ["control arm", " CONTROL ARM ", "Control  arm", "Control\u2009arm", "Con\u00adtrol arm"]
)
@pytest.mark.parametrize(
    "role", [{"group": "arm"}, {"outcomes": "arm"}, {"outcomes": "y", "covariates": "arm"}]
)
def test_two_spellings_are_refused_in_any_role_and_kind_of_table(tmp_path, other, role):
    frame = pl.DataFrame(table("Control arm", other))
    frame.write_csv(tmp_path / "subjects.csv")
    for subjects in (
        frame,
        pd.DataFrame(frame.to_dict()).astype({"arm": "category"}),
        tmp_path / "subjects.csv",
    ):
        with pytest.raises(cw.CutwiseError, match="upper and lower case or in spacing"):
            plan_study(COHORT, subjects=subjects, **role)


@pytest.mark.parametrize(
    "pair", [("Type 1", "type1"), ("non-smoker", "Non smoker"), ("Contrôle", "controle")]
)
def test_names_that_look_alike_get_a_notice(pair):
    with pytest.warns(cw.CutwiseWarning, match="look alike but are kept apart"):
        assert len(plan_study(COHORT, subjects=pl.DataFrame(table(*pair)), group="arm").group.levels) == 3


def test_names_that_differ_by_a_sign_are_just_different():
    with held_notices() as notices:
        check_spelling(["A+", "A-", "A", "<5", ">5", "1-2", "12", "1.2", "-1 SD", "1 SD"], "It")
    assert notices == []


def read(folder, *paths):
    for number, path in enumerate(paths):
        (folder / path).parent.mkdir(exist_ok=True)
        (folder / path).write_text(
            "id,gl\n" + "".join(f"{number}{name},{100 + n}\n" for n, name in enumerate("aabb"))
        )
    return cw.read([folder / path for path in paths])


@pytest.mark.parametrize(
    ("origin", "paths"),
    [
        ("folder", ["Control/a.csv", "control /b.csv", "case/c.csv"]),
        ("source", ["Control A.csv", "control  a.csv"]),
    ],
)
def test_files_and_folders_in_two_spellings_are_refused(tmp_path, origin, paths):
    with pytest.raises(cw.CutwiseError, match="upper and lower case"):
        plan_study(read(tmp_path, *paths), group=origin)


def test_files_that_differ_in_case_and_ending_get_a_notice(tmp_path):
    with pytest.warns(cw.CutwiseWarning, match="look alike"):
        plan_study(read(tmp_path, "Control.csv", "control.txt"), group="source")
