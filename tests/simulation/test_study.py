import json
import shutil
import signal
import subprocess
import sys
import time

import numpy as np
import polars as pl
import pytest
from scipy.stats import truncnorm

import cutwise as cw
from cutwise.simulation.mixtures import draw_readings
from cutwise.simulation.replicate import Column, Replicate
from cutwise.simulation.replicate import run as run_replicate
from tests.support import ROOT, run

SMALL = ("reproduce", "--settings", 2, "--noise", 5, "--subjects", 12, "--figures", "none")


@pytest.mark.parametrize(
    ("setting", "noise", "seed", "l1", "l2"),
    [
        (1, 0, 20241225, 6.416242092642, 2.048846709113),
        (1, 10, 20251225, 33.195933445616, 11.764003384328),
        (2, 5, 20296225, 19.787543460382, 10.709043497055),
    ],
)
def test_the_authors_seeds_give_the_authors_data(setting, noise, seed, l1, l2):
    cohort = cw.simulate(setting=setting, noise=noise, subjects=200, seed=seed)
    assert Replicate(setting, 200, noise, 0).seed == seed
    assert cw.evaluate(cohort, [70, 180, 250]) == pytest.approx(l1, rel=1e-11)
    assert cw.evaluate(cohort, [70, 180, 250][: 4 - setting], loss="L2") == pytest.approx(l2, rel=1e-11)


def test_readings_are_those_of_one_draw_after_another():
    random = np.random.RandomState(7)
    for weights, readings in zip(random.dirichlet((6, 8, 4, 2), 3), draw_readings(1, 20, 3, 7), strict=True):
        edges = [
            40,
            *(np.array([70, 180, 250]) + truncnorm.rvs(-1.5, 1.5, scale=20, size=3, random_state=random)),
            400,
        ]
        parts = (random.choice(4, p=weights) for _ in readings)
        np.testing.assert_allclose(readings, [random.uniform(edges[at], edges[at + 1]) for at in parts])


@pytest.mark.parametrize("options", [{"setting": 3}, {"noise": -1}, {"subjects": 0}, {"seed": 2**32}])
def test_bad_options(options):
    with pytest.raises(cw.CutwiseError, match=f"{next(iter(options))} must be"):
        cw.simulate(**options)


def test_a_slice_of_table_s3_agrees_with_the_paper(tmp_path):
    design = ("--settings", 2, "--noise", 10, "--subjects", 50, "--methods", "sa,ss,paa")
    outcome = run("reproduce", *design, "--figures", "none", "-o", tmp_path, "--json")
    cells = [cell for cell in json.loads(outcome.stdout)["summary"] if cell["published_mean"]]
    assert len(cells) == 18
    for cell in cells:
        digits = len(cell["published_mean"].partition(".")[2])
        assert f"{cell['mean']:.{digits}f}" == cell["published_mean"], cell
        assert cell["agrees"]
    assert "162.8 (15.5) [162.8 (15.5)]" in (tmp_path / "tables.md").read_text()


@pytest.mark.parametrize("setting", [1, 2])
def test_the_default_method_is_no_worse_than_evolution(setting):
    columns = [
        Column(loss, method, k) for loss, k in (("L1", 3), ("L2", 4 - setting)) for method in ("auto", "de")
    ]
    runs = [run_replicate((Replicate(setting, 50, noise, 0), columns)) for noise in (0, 5, 10)]
    means = [sum(outcomes[column].value for outcomes in runs) for column in columns]
    assert means[0] <= means[1]
    assert means[2] <= means[3]


def test_the_third_threshold_of_aggregation_is_read_from_its_path():
    replicate, two, three = Replicate(2, 12, 5.0, 0), Column("L2", "sa", 2), Column("L2", "sa", 3)
    assert run_replicate((replicate, [two, three]))[three] == run_replicate((replicate, [three]))[three]


@pytest.mark.parametrize(
    ("subjects", "number", "by_evolution"), [(50, 13, 1.268716), (100, 65, 1.15262), (200, 25, 1.468387)]
)
def test_the_default_finds_the_narrow_dips_that_evolution_found(subjects, number, by_evolution):
    cohort = Replicate(2, subjects, 0.0, number).cohort()
    assert cw.fit(cohort, 3, loss="L2").loss <= 1.005 * by_evolution


def test_an_interrupted_study_goes_on_to_the_same_numbers(tmp_path):
    design = (*SMALL, "--replicates", 12, "--methods", "auto,sa")
    stopped = tmp_path / "stopped"
    command = [sys.executable, "-m", "cutwise", *map(str, design), "-o", stopped]
    # A test runner in the background would pass on its deafness to Ctrl-C.
    listening = {"preexec_fn": lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)}
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True, **listening) as process:
        while process.poll() is None and not any(stopped.glob("fits/s*.json")):
            time.sleep(0.01)
        process.send_signal(signal.SIGINT)
        errors = process.communicate(timeout=120)[1]
    assert (process.returncode, "Traceback" in errors) == (130, False)
    assert [path.name for path in stopped.iterdir()] == ["fits"]

    assert "were already done" in run(*design, "-o", stopped).stderr
    run(*SMALL, "--replicates", 5, "--methods", "sa", "--jobs", 1, "-o", tmp_path / "split")
    run(*design, "--jobs", 1, "-o", tmp_path / "split")
    for name in ("replicates.csv", "summary.csv", "tables.md"):
        assert (stopped / name).read_text() == (tmp_path / "split" / name).read_text()


def test_a_saved_replicate_of_format_1_is_used_and_a_damaged_one_run_again(tmp_path):
    (tmp_path / "fits").mkdir()
    saved = shutil.copy(
        ROOT / "tests/data/replicate-format-1.json", tmp_path / "fits/setting2-n12-noise5-0.json"
    )
    (tmp_path / "fits/setting2-n12-noise5-1.json").write_text('{"format": "cutw')
    design = (*SMALL, "--replicates", 2, "--methods", "ss", "-o", tmp_path)
    errors = run(*design).stderr
    assert "1 of 2 replicates were already done" in errors
    assert "noise5-1.json is damaged" in errors
    fits = pl.read_csv(tmp_path / "replicates.csv").filter(replicate=0)
    assert fits["loss"].to_list() == [fit["value"] for fit in json.loads(saved.read_text())["fits"]]
    saved.write_text('{"format_version": 2}')
    assert "newer cutwise" in run(*design).stderr


def test_the_figures_and_a_single_replicate(tmp_path):
    outcome = run(
        *SMALL[:-1], "svg", "--replicates", 1, "--methods", "naive,paa", "--jobs", 1, "-o", tmp_path
    )
    assert "Setting 2, 12 subjects" in outcome.stdout
    assert sorted(path.stem.removeprefix("thresholds-setting2-n12-") for path in tmp_path.glob("*.svg")) == [
        "L1-k3",
        "L2-k2",
        "paa-k2",
        "quantile-curves",
    ]


@pytest.mark.parametrize(
    ("option", "value", "message"),
    [
        ("--settings", 3, "setting must be"),
        ("--subjects", 1.5, "subjects must be"),
        ("--methods", "x", "no method"),
    ],
)
def test_a_bad_design_is_refused_before_anything_is_written(tmp_path, option, value, message):
    outcome = run("reproduce", option, value, "-o", tmp_path / "study")
    assert (outcome.exit_code, (tmp_path / "study").exists()) == (1, False)
    assert message in outcome.stderr
