import re
import shlex
from dataclasses import replace
from pathlib import Path

import numpy as np
import polars as pl
import pytest

import cutwise as cw
from cutwise.cohort.record import Record
from cutwise.losses.text import format_loss
from cutwise.report import contents
from tests.analysis import by_hand, small_study
from tests.report.pages import QUICK, command_of, make, text_of, unpacked, without_drawing
from tests.support import run


@pytest.fixture(autouse=True)
def _in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_the_page_has_the_numbers_of_the_library_and_its_command_repeats_it():
    Path("my data").mkdir()
    readings, subjects = small_study.write(Path("my data"))
    study = ("--subjects", subjects, "--group", "group", "--outcome", "hba1c", "--outcome", "triglycerides")
    made = make(
        readings, "-o", "a b.html", "-k", 3, "--fixed", 70, "--seed", 5, "--title", "It's $5", *study, *QUICK
    )
    text, cohort = text_of(made), cw.read(readings)
    spread = cw.bootstrap(cohort, k=3, fixed=[70], resamples=40, seed=5)
    _, second, third = spread.result.thresholds
    assert text.index(f"cutting at 70, {second:g} and {third:g} mg/dL") < text.index("What the ranges keep")
    assert "{:g} to {:g} mg/dL (95% intervals)".format(*spread.intervals[2]) in text
    assert f"consensus 54, 70, 181, 251 {format_loss(cw.evaluate(cohort, 'consensus'))}" in text
    assert "which are 4 in number and not 3" in text
    sample = small_study.samples()["sim-002"]
    shares = " ".join(f"{share:.1%}" for share in by_hand.shares([sample], spread.result.thresholds)[0])
    assert f"sim-002 diabetes {len(sample)} {sample.mean():.1f} {shares}" in text
    missing = small_study.subjects()["triglycerides"].null_count()
    for expected in (f"triglycerides is missing {missing}", "not clinical targets", "arXiv:2501.11777"):
        assert expected in text
    Path("a b.html").unlink()
    assert make(*shlex.split(command_of(made))[2:]) == made


def test_numbered_ids_leave_no_name_of_a_subject_file_or_folder():
    folder = Path("Secretary")
    folder.mkdir()
    ids = {f"sim-{n:03}": f"Secret{n}" for n in range(1, 9)}
    readings, subjects = small_study.write(folder, ids=ids, count=8)
    table = pl.read_csv(readings).rename({"gl": "SecretValue"})
    table = table.with_columns(SecretValue=pl.when(pl.int_range(pl.len()) != 5).then("SecretValue"))
    readings.unlink()
    for part, rows in table.group_by(pl.col("id") < "Secret5"):
        rows.write_csv(folder / f"Secret-{part[0]}.csv")
    subjects.write_text(subjects.read_text().replace("Secret8", "SecretUnmatched"))
    cw.fit(small_study.cohort(), k=1).save("Secret.json")
    (folder / "Secret-damaged.csv").write_text("id,SecretValue\nSecret9,SecretCell\n")
    arguments = (
        *folder.glob("Secret-*"),
        *("--skip-unreadable", "--value", "SecretValue", "--unit", "mg/dL", "-o", "Secret.html", "-k", 1),
        *("--subjects", subjects, "--group", "source", "--outcome", "source,hba1c", "-t", "Secret.json"),
    )
    with without_drawing():
        named = text_of(make(*arguments, "--resamples", 0, "--max-k", 0))
    for name in ("Secret1", "Secret-True", "SecretCell", "SecretUnmatched", "Secret.json"):
        assert name in named
    more = ("-t", "70,141", "--figures", "SecretFigures", "--figure-format", "svg")
    hidden = make(*arguments, *more, *QUICK, "--number-ids")
    figures = [path.read_text() for path in Path("SecretFigures").iterdir()]
    assert len(figures) == 8
    assert not re.search("Secret", unpacked(hidden) + re.sub(r"base64,[^\"]+", "", "".join(figures)))
    assert "--thresholds THRESHOLDS --thresholds 70,141 --subjects SUBJECTS" in command_of(hidden)
    text = text_of(hidden)
    assert "missing value 1 subject 1 file skipped 1 file 1" in text
    assert "no row in the table of subjects 1" in text
    by_mean = sorted(sample.mean() for sample in list(small_study.samples().values())[:8])
    listed = re.findall(r"\b(\d) source [12] \d+ ([\d.]+)", text.partition("Each subject's time")[2])
    assert [int(number) for number, _ in listed] == list(range(1, 9))
    assert [float(mean) for _, mean in listed] == pytest.approx(by_mean, abs=0.15)


def test_the_page_does_not_grow_with_the_cohort(monkeypatch):
    monkeypatch.setattr(contents, "_MOST_IN_L2_SCREE", 100)
    random = np.random.default_rng(0)
    cohort = cw.Cohort.from_arrays(random.poisson(random.uniform(5, 20, (3000, 1)), (3000, 20)), unit="steps")
    cohort = replace(cohort, _record=Record(notices=tuple(f"note {number}" for number in range(3000))))
    with pytest.warns(cw.CutwiseWarning, match="groups"):
        made = cw.report(cohort, max_k=2, resamples=200, k=1, loss="L2").html
    assert made.count("<tr") + made.count("<li") < 100
    assert len(made) < 3e6
    for expected in ("a random 100 of the subjects", "200 resamples", "too many to list", "And 297"):
        assert expected in text_of(made)


@pytest.mark.parametrize(
    ("rows", "options", "expected"),
    [
        ("a,100", ("-k", 0), "no threshold was asked for"),
        ("a,100\na,120\na,190", ("-k", 1, "--max-k", 0), "too few subjects to resample"),
        ("a,100\nb,190", ("-k", 2, "--fixed", "consensus2"), "all thresholds were fixed beforehand"),
    ],
)
def test_the_smallest_cohorts_get_a_page(rows, options, expected):
    Path("readings.csv").write_text(f"id,gl\n{rows}\n")
    assert expected in text_of(make("readings.csv", *options))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (("-o", "readings.csv"), "also an input"),
        (("-o", "report.pdf"), "end its name in .html"),
        (("-o", "none/report.html"), "does not exist"),
        (("--figures", "readings.csv"), "it is a file"),
        (("--group", "arm"), "needs a table of subjects"),
    ],
)
def test_bad_requests_write_nothing(options, message):
    files = set(small_study.write(Path(), count=4))
    outcome = run("report", "readings.csv", *options)
    assert (outcome.exit_code, set(Path().iterdir())) == (1, files)
    assert message in outcome.stderr
