import csv
import json

import numpy as np
import pytest
from sklearn.metrics import roc_auc_score

from tests.analysis import by_hand, small_study
from tests.support import real_samples, run, shared


def words(outcome):
    assert outcome.exit_code == 0, outcome.stderr
    return " ".join(outcome.stdout.split())


def test_the_terminal_shows_the_numbers_of_the_json(tmp_path):
    readings, subjects = small_study.write(tmp_path)
    command = ("compare", readings, "--subjects", subjects, "--group", "group", "--outcome", "hba1c,sex")
    found, text = json.loads(run(*command, "--json").stdout), words(run(*command))
    for row in found["models"]:
        assert f"{row['set']} {row['parameters'] - 1} {row['r2']:.3f} " in text.replace("*", "")
    for row in found["discrimination"]:
        assert f"{row['accuracy']:.1%} {row['auc']:.3f}" in text
    assert f"loses {found['sets'][1]['reduction']:.1%} less than the consensus thresholds" in text


def test_a_survey_with_periods_and_a_follow_up(tmp_path):
    readings, subjects = small_study.write(tmp_path)
    command = (
        *("compare", readings, "-k", 2, "--by", "day", "--subjects", subjects, "--outcome", "died"),
        *(
            "--follow-up",
            "months",
            "--survey-weights",
            "weight",
            "--strata",
            "stratum",
            "--clusters",
            "cluster",
        ),
    )
    found = json.loads(run(*command, "--json").stdout)
    text = words(run(*command, "--tables", tmp_path / "out"))
    assert (found["outcomes"][0]["n"], found["follow_up"]) == (60, {"died": "months"})
    assert f"{found['ranges'][0]['mean']:.1%} ({100 * found['ranges'][0]['se']:.2f})" in text
    assert f"{100 * found['changes'][0]['low']:+.1f} to {100 * found['changes'][0]['high']:+.1f}" in text
    assert f"{np.exp(found['effects'][0]['estimate']):.2f}" in text
    for row in found["scores"]:
        assert f"{row['set']} {row['in_sample']:.3f} {row['out_of_sample']:.3f}" in text
    assert "AIC and Clarke's test a fit with survey weights has no likelihood" in text
    assert {"effects.csv", "changes.csv", "scores.csv"} <= {
        path.name for path in (tmp_path / "out").iterdir()
    }


def test_separation_and_unmatched_ids_are_stated(tmp_path):
    rows = [f"{n},{100 + n + 100 * (step < n + 6 * (n > 3))}" for n in range(1, 8) for step in range(20)]
    (tmp_path / "readings.csv").write_text("\n".join(["id,gl", *rows]))
    (tmp_path / "subjects.csv").write_text("id,arm\n1,a\n2,a\n3,a\n4,b\n5,b\n6,b\nextra,b\n")
    options = ("-k", 1, "--fixed", 150, "--subjects", tmp_path / "subjects.csv", "--group", "arm")
    text = words(run("compare", tmp_path / "readings.csv", *options))
    # The gap runs from 3 to 10 of 20 readings.
    assert ">=150 b *32.50% 100.0% 1.000" in text
    assert "Perfect separation" in text
    assert "readings but no row: 7 Ids with a row but no readings: extra" in text


def test_a_formula_stays_text_in_csv_and_ordinary_ids_are_unchanged(tmp_path):
    odd = {"sim-001": "=1+1", "sim-002": "@SUM(A1)", "sim-003": "007", "sim-004": "1636-69-001"}
    readings, subjects = small_study.write(tmp_path, ids=odd, count=8)
    subjects.write_text(subjects.read_text().replace("no diabetes", "=2+2"))
    words(run("apply", readings, "-t", "consensus", "-o", tmp_path / "time.csv"))
    words(run("compare", readings, "--subjects", subjects, "--group", "group", "--tables", tmp_path / "out"))
    cells = {
        path.name: list(csv.reader(path.read_text().splitlines()))
        for path in (tmp_path / "time.csv", *(tmp_path / "out").iterdir())
    }
    ids = {row[0] for row in cells["time.csv"][1:]}
    assert ids == {"'=1+1", "'@SUM(A1)", "007", "1636-69-001", *(f"sim-00{n}" for n in range(5, 9))}
    assert [row[0] for row in cells["groups.csv"]] == ["group", "'=2+2", "diabetes"]
    assert not [
        cell for rows in cells.values() for row in rows for cell in row if cell.startswith(("=", "@"))
    ]


def test_tables_never_replace_an_input(tmp_path):
    readings, subjects = small_study.write(tmp_path, count=8)
    groups = subjects.rename(tmp_path / "groups.csv")
    before = groups.read_text()
    outcome = run("compare", readings, "--subjects", groups, "--group", "group", "--tables", tmp_path)
    assert (outcome.exit_code, groups.read_text()) == (1, before)
    assert "also an input" in outcome.stderr
    assert not (tmp_path / "sets.csv").exists()


def test_the_papers_two_group_analysis_on_public_cohorts():
    names = ("colas2019", "weinstock2016")
    paths = [shared(f"cohorts/{name}/readings.csv.gz") for name in names]
    outcome = run(
        "compare", *paths, "--same-id", "separate", "--group", "source", "-k", 2, "--loss", "L2", "--json"
    )
    found = json.loads(words(outcome))
    assert [(row["group"], row["n"]) for row in found["groups"]] == list(zip(names, (208, 200), strict=True))
    response = np.arange(408) >= 208
    for each in found["sets"]:
        shares = by_hand.shares(real_samples("+".join(names)), each["thresholds"])
        rules = [rule for rule in found["discrimination"] if rule["set"] == each["set"]]
        for rule, share in zip(rules, shares.T, strict=True):
            model = by_hand.logistic(share[:, None], response)
            assert rule["accuracy"] == pytest.approx(model.score(share[:, None], response))
            assert rule["auc"] == pytest.approx(roc_auc_score(response, np.sign(model.coef_[0, 0]) * share))
