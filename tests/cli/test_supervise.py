import json

import pytest

from cutwise.analysis.supervise import validation
from tests.analysis.supervise import studies
from tests.cohorts import write_long_table
from tests.support import run


@pytest.fixture
def study(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(validation, "_REPEATS", 1)
    samples, _, table = studies.study(80, effect=9)
    write_long_table(tmp_path / "readings.csv", [50 + 15 * sample for sample in samples])
    table.with_columns(id=table["id"].map_elements(lambda id: f"s{int(id) - 1}")).write_csv("subjects.csv")
    return "readings.csv", "--subjects", "subjects.csv", "--resamples", 199


def test_the_result_works_in_apply_and_evaluate(study):
    found = json.loads(run("supervise", *study, "--outcome", "y", "-o", "y.json", "--json").stdout)
    assert {"thresholds", "statistic", "p", "naive_p", "intervals", "effects", "n_subjects"} <= set(found)
    assert (found["thresholds"], found["n_subjects"], found["p"]) == ([170], 80, 0.005)
    assert run("apply", study[0], "-t", "y.json").stdout == run("apply", study[0], "-t", "170").stdout
    loss = json.loads(run("evaluate", study[0], "-t", "y.json", "--json").stdout)["loss"]
    assert loss == pytest.approx(found["result"]["loss"])


def test_people_are_shown_ratios_and_never_the_naive_p(study):
    options = ("--outcome", "event", "--follow-up", "months", "--outcome", "y", "--covariate", "age")
    text = " ".join(run("supervise", *study, *options, "--fixed", 95).stdout.split())
    event, _ = json.loads(run("supervise", *study, *options, "--fixed", 95, "--json").stdout)["outcomes"]
    assert f"{2.718281828 ** event['effects'][0]['estimate']:.2f}" in text
    for words in (
        "Cox model of 80",
        "Hazard ratio",
        "95 fixed",
        "Holm's p",
        "consensus thresholds",
        "did best",
    ):
        assert words in text
    assert "naive" not in text.lower()


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (("--survey-weights", "months"), "no survey weights"),
        (("--outcome", "event", "-o", "both.json"), "one outcome at a time"),
        (("-o", "subjects.csv"), "subjects.csv"),
        (("--plot", "plot.gif"), ".png"),
    ],
)
def test_refusals(study, options, words):
    outcome = run("supervise", *study, "--outcome", "y", *options)
    assert (outcome.exit_code, outcome.stdout) == (1, "")
    assert words in outcome.stderr
