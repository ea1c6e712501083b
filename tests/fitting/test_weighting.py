import numpy as np
import polars as pl
import pytest

import cutwise as cw
from cutwise.cohort import design_of, tally_of
from cutwise.fitting.weighting import weighted

COLUMNS = {"survey_weights": "w", "strata": "s", "clusters": "c"}
ROWS = ["a,2,1,1", "b,3,1,2.0", "c,5,2,1", "d,7,1.0,2", "unworn,1,2,2"]


@pytest.fixture
def cohort():
    return cw.Cohort.from_arrays({"a": [1, 2], "b": [2, 3, 4], "c": [5], "d": [1, 6, 7, 9]})


@pytest.fixture
def table(tmp_path):
    def write(*rows):
        (tmp_path / "subjects.csv").write_text("\n".join(["id,w,s,c", *rows]))
        return tmp_path / "subjects.csv"

    return write


def test_with_no_survey_option_the_cohort_is_the_same(cohort):
    assert weighted(cohort, subjects="not even opened.csv") is cohort


@pytest.mark.parametrize("rows", [ROWS, ROWS[::-1]])
def test_clusters_lie_within_strata_and_stay_without_readings(cohort, table, rows):
    found = weighted(cohort, subjects=table(*rows), **COLUMNS)
    survey = design_of(found).survey
    assert tally_of(found).weights.tolist() == [2, 3, 5, 7]
    assert (survey.clusters.tolist(), survey.strata.tolist()) == ([0, 1, 2, 1], [0, 0, 1, 1])


def test_with_no_clusters_each_sampled_subject_is_one(cohort):
    frame = pl.DataFrame({"id": list("abcdef"), "W": [1, 2, 3, 4, 5, None]})
    survey = design_of(weighted(cohort, subjects=frame, survey_weights="w")).survey
    assert (survey.weights_column, survey.clusters.tolist(), survey.strata.tolist()) == (
        "W",
        [0, 1, 2, 3],
        [0] * 5,
    )


def test_subjects_without_a_weight_are_counted_and_their_clusters_stay(cohort, table):
    with pytest.warns(cw.CutwiseWarning, match="leaves out 3 of 4 subjects: 1 with a survey weight of zero"):
        found = weighted(cohort, subjects=table("a,2,1,1", "b,0,1,2", "c,NA,1,3"), **COLUMNS)
    assert (found.ids, found.n_readings, len(design_of(found).survey.strata)) == (("a",), 2, 3)
    assert found.left_out().select("id", "reason", "count").rows() == [
        ("b", "subject with a survey weight of zero", 3),
        ("c", "subject with no survey weight", 1),
        ("d", "subject with no row in the table of subjects", 4),
    ]
    assert np.array_equal(tally_of(found).support, [1, 2])


@pytest.mark.parametrize(
    ("rows", "options", "message"),
    [
        (["a,-1,1,1"], {}, "'-1' for subject 'a', which is negative"),
        (["a,heavy,1,1"], {}, "not a number"),
        (["a,inf,1,1"], {}, "not a number"),
        (["a,1,1,1", "a,2,1,1"], {}, "several rows for the id 'a'"),
        (["a,1,,1"], {}, "'s' is empty for 1 subject"),
        (["a,0,1,1"], {}, "No subject with readings has a weight"),
        (["x,1,1,1"], {}, "No id in .* is an id of the readings"),
        (ROWS, {"strata": "ss"}, "no column 'ss'. Did you mean 's'"),
        (ROWS, {"survey_weights": None}, "need --survey-weights"),
        (ROWS, {"survey_weights": [1, 2, 3, 4]}, "name of a column"),
        (ROWS, {"subjects": None}, "needs a table of subjects"),
    ],
)
def test_a_faulty_design_is_refused(cohort, table, rows, options, message):
    with pytest.raises(cw.CutwiseError, match=message):
        weighted(cohort, **{"subjects": table(*rows), **COLUMNS, **options})
