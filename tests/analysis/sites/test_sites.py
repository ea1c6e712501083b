import json
import zipfile

import numpy as np
import polars as pl
import pytest

import cutwise as cw
from benchmarks.baseline import Baseline
from cutwise.analysis.sites import pool, site
from tests.cohorts import brute_force, glucose_like, write_long_table
from tests.support import ROOT, real_samples, run

CANDIDATES = [20, *range(70, 260, 15), 181, 900]
NORTH, SOUTH = glucose_like(10, 40), [sample + 30 for sample in glucose_like(13, 60, seed=1)]


def site_of(samples, unit="mg/dL", **options):
    return site(cw.Cohort.from_arrays(samples, unit=unit), **{"candidates": CANDIDATES, **options})


def weights_of(weights, column="w"):
    table = pl.DataFrame({"id": range(1, len(weights) + 1), column: weights})
    return {"subjects": table, "survey_weights": column}


@pytest.mark.parametrize(("k", "fixed", "p"), [(0, (), 2), (2, (), 2), (3, (70, 181), 2), (1, (), 1.5)])
def test_pooling_finds_what_brute_force_finds_for_everyone(k, fixed, p):
    found = pool([site_of(NORTH, p=p), site_of(SOUTH, p=p)], k, fixed=fixed)
    loss, thresholds = brute_force(NORTH + SOUTH, k, p=p, fixed=fixed, candidates=CANDIDATES)
    assert (found.thresholds, found.loss, found.optimal) == (thresholds, pytest.approx(loss), True)
    for row, samples in zip(found.sites.to_dicts(), (NORTH, SOUTH), strict=True):
        own_loss, own = brute_force(samples, k, p=p, fixed=fixed, candidates=CANDIDATES)
        assert row["loss"] == pytest.approx(Baseline(samples, p=p).loss(thresholds))
        assert (tuple(row["own_thresholds"]), row["own_loss"]) == (own, pytest.approx(own_loss))


def test_three_public_cohorts_pool_to_one_fit(tmp_path):
    names = ("hall2018", "colas2019", "weinstock2016")
    for name in names:
        site_of(real_samples(name), candidates=range(40, 401)).save(tmp_path / f"{name}.site")
    everyone = cw.Cohort.from_arrays([each for name in names for each in real_samples(name)], unit="mg/dL")
    for k in (4, "auto"):
        found, expected = pool(tmp_path / "*.site", k), cw.fit(everyone, k, candidates=range(40, 401))
        assert (found.thresholds, found.loss) == (
            expected.thresholds,
            pytest.approx(expected.loss, rel=1e-11),
        )
        assert (found.n_subjects, found.n_readings) == (everyone.n_subjects, everyone.n_readings)


def test_whole_weights_pool_like_repeated_subjects():
    # Weights that are all alike within a site still count between the sites.
    north, south = [3] * 10, [1, 2] * 6 + [1]
    with pytest.warns(cw.CutwiseWarning, match=r"different names \(w, v\)"):
        found = pool([site_of(NORTH, **weights_of(north)), site_of(SOUTH, **weights_of(south, "v"))], 1)
    repeated = [each for each, count in zip(NORTH + SOUTH, north + south, strict=True) for _ in range(count)]
    loss, thresholds = brute_force(repeated, 1, candidates=CANDIDATES)
    assert (found.thresholds, found.loss, found.n_subjects) == (thresholds, pytest.approx(loss), 23)
    assert found.ranges[0]["mean_time"] == pytest.approx(
        np.mean([(s < thresholds[0]).mean() for s in repeated])
    )


def test_a_site_that_one_weight_dominates_is_told_so():
    with pytest.warns(cw.CutwiseWarning, match="equal of 1.2 subjects"):
        site_of(NORTH, **weights_of([100] + [1] * 9))


def test_the_commands_give_what_fit_gives_on_all_the_readings(tmp_path):
    grid = ("--candidates", "60:300:5")
    for name, samples in {"north": NORTH, "south": SOUTH}.items():
        table = write_long_table(tmp_path / f"{name}.csv", samples)
        assert run("site", table, *grid, "-o", tmp_path / f"{name}.site").exit_code == 0
    files = (tmp_path / "north.site", tmp_path / "south.site", "-k", 3, "--fixed", 70)
    found = json.loads(run("pool", *files, "--json", "-o", tmp_path / "all.json").stdout)
    everyone = (write_long_table(tmp_path / "all.csv", NORTH + SOUTH), *grid, *files[2:], "--method", "exact")
    expected = json.loads(run("fit", *everyone, "--json").stdout)
    assert [row["n_subjects"] for row in found.pop("sites")] == [10, 13]
    assert rounded(found) == rounded(expected)
    assert cw.load(tmp_path / "all.json") == pool(files[:2], 3, fixed=[70])
    assert run("pool", *files).stdout.startswith(run("fit", *everyone).stdout)
    assert "also an input" in run("pool", *files, "-o", files[1]).stderr


def rounded(content):
    return json.loads(json.dumps(content), parse_float=lambda text: round(float(text), 7))


def test_a_sites_file_has_no_id_and_does_not_grow_with_its_subjects(tmp_path):
    shapes = []
    for count in (10, 40):
        site_of({f"patient-{at}": each for at, each in enumerate(glucose_like(count))}).save(
            tmp_path / "a.site"
        )
        assert b"patient" not in (tmp_path / "a.site").read_bytes()
        with zipfile.ZipFile(tmp_path / "a.site") as archive:
            shapes.append({info.filename: info.file_size for info in archive.infolist()})
    assert shapes[0] == pytest.approx(shapes[1], abs=8)


def test_a_site_of_format_version_1_opens():
    found = pool(ROOT / "tests/data/site-format-1.site", 2)
    samples = [np.rint(np.geomspace(50 + 5 * at, 160 + 20 * at, 60)) for at in range(10)]
    loss, thresholds = brute_force(samples, 2, candidates=range(60, 300, 20))
    assert (found.thresholds, found.loss, found.unit) == (thresholds, pytest.approx(loss), "mg/dL")
    assert found.reference["loss"] == pytest.approx(Baseline(samples).loss([70, 181]))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"unit": "mmol/L"}, "differ in unit: site 1 was made in mg/dL, and site 2 in mmol/L"),
        ({"unit": None}, "site 2 with no stated unit"),
        ({"candidates": range(40, 50)}, "differ in candidates: .* with 10 from 40 to 49"),
        ({"candidates": [*CANDIDATES[:-1], 901]}, "made with 900, and site 2 with 901"),
        ({"p": 1}, "with --p 2, and site 2 with --p 1"),
        ({"grid": 100}, "--grid 100"),
        (weights_of([1] * 13), "without --survey-weights, and site 2 with --survey-weights w"),
        ({"samples": NORTH[::-1]}, "the same cohort"),
        ({"samples": NORTH[1:]}, "at least 10 subjects"),
        ({"candidates": []}, "from 1 to 5,001 candidates"),
    ],
)
def test_sites_that_cannot_be_added_are_refused(options, message):
    with pytest.raises(cw.CutwiseError, match=message):
        pool([site_of(NORTH), site_of(**{"samples": SOUTH, **options})])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"fixed": [72]}, "72 is not among the sites' candidates; the nearest is 70"),
        ({"fixed": "troiano"}, "is for counts, but the readings are in mg/dL"),
        ({"k": 17}, "only 16 candidates"),
        ({"sites": []}, "no site to pool"),
        ({"sites": [5]}, "not int"),
        ({"sites": "absent.site"}, "Cannot open absent.site"),
        ({"sites": ROOT / "README.md"}, "not a site's file"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(cw.CutwiseError, match=message):
        pool(**{"sites": [site_of(NORTH)], **options})


def test_candidates_that_differ_by_dust_are_the_same():
    north, south = ([np.round(each / 18, 1) for each in samples] for samples in (NORTH, SOUTH))
    exact, dusty = np.arange(30, 150) / 10, np.arange(3, 14.95, 0.1)
    found = pool(
        [site_of(north, "mmol/L", candidates=dusty), site_of(south, "mmol/L", candidates=exact)],
        2,
        fixed="consensus2",
    )
    assert (found.thresholds, found.loss) == (
        (3.9, 10.1),
        pytest.approx(Baseline(north + south).loss([3.9, 10.1])),
    )
