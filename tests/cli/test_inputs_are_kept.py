"""No command writes over what it reads, and each runs again beside its own output."""

import os
import shutil
import threading
import zipfile
from pathlib import Path
from typing import Annotated

import pytest
import typer
from typer.testing import CliRunner

from cutwise import fitting
from cutwise.cli.running import as_command
from cutwise.errors import CutwiseError
from cutwise.runtime import output
from tests.cli.study import snapshot, write_study
from tests.support import run

EXPORT = "exports/sim-001.csv"
APPLY = ("apply", "--thresholds", "70,181")


@pytest.fixture(autouse=True)
def study(tmp_path, monkeypatch):
    write_study(tmp_path)
    monkeypatch.chdir(tmp_path)


def refused(*arguments):
    before = snapshot(Path())
    outcome = run(*arguments)
    assert snapshot(Path()) == before
    return outcome.exit_code == 1 and "also an input" in outcome.stderr


@pytest.mark.parametrize(
    ("given", "written"),
    [
        ([EXPORT], EXPORT),
        (["exports"], EXPORT),
        (["exports/*.csv"], EXPORT),
        (["exports/**"], "exports/../exports/sim-001.csv"),
        ([EXPORT, "exports/sim-002.csv"], EXPORT),
        (["~/exports"], EXPORT),
        (["exports"], "soft.csv"),
        (["exports"], "hard.csv"),
        (["linked"], EXPORT),
        (["exports"], "linked/sim-001.csv"),
        (["archive.csv"], "archive.csv"),
        (["packed"], "packed/archive.csv"),
    ],
)
def test_an_export_is_kept_however_the_path_reaches_it(given, written, monkeypatch):
    monkeypatch.setenv("HOME", os.getcwd())
    os.symlink(EXPORT, "soft.csv")
    os.link(EXPORT, "hard.csv")
    os.symlink("exports", "linked")
    with zipfile.ZipFile("archive.csv", "w") as archive:
        archive.write(EXPORT)
    os.mkdir("packed")
    shutil.copy("archive.csv", "packed")
    assert refused(*APPLY, *given, "-o", written)


def test_the_refusal_comes_before_the_work(monkeypatch):
    monkeypatch.setattr(fitting, "fit", lambda *_, **__: pytest.fail("the work began"))
    assert refused("fit", "exports", "-o", EXPORT)
    assert refused("fit", EXPORT, "-o", EXPORT)


@pytest.mark.parametrize(
    "content",
    [
        "id,age,sex\nsim-001,50,f\nsim-002,61,m\n",
        "id,by\nsim-001,nurse\nsim-002,post\n",
        "id,time,carbs\nsim-001,2024-01-01 08:03,40\nsim-001,2024-01-01 12:41,65\n",
        "\x00\x01 a damaged export",
    ],
)
@pytest.mark.parametrize("command", [APPLY, ("inspect",), ("fit",)])
def test_side_tables_and_unreadable_files_are_kept(command, content):
    Path("exports/other.csv").write_text(content)
    assert refused(*command, "exports", "--skip-unreadable", "-o", "exports/other.csv")


def test_files_that_options_name_are_kept():
    run("fit", "exports", "-k", 1, "-o", "result.json")
    shutil.copy("result.json", "result.csv")
    shutil.copy("subjects.csv", "subjects.html")
    assert refused("fit", "exports", "--fixed", "result.json", "-o", "result.json")
    assert refused("apply", "exports", "--thresholds", "result.csv", "-o", "result.csv")
    assert refused("report", "exports", "--subjects", "subjects.html", "-o", "subjects.html")


def test_figures_and_folders_of_tables_replace_no_input():
    os.rename(EXPORT, "exports/sim-001.svg")
    assert refused("scree", "exports", "--plot", "exports/sim-001.svg")
    run("compare", "exports", "-k", 1, "--tables", "tables")
    table = min(Path("tables").iterdir())
    shutil.copy("subjects.csv", table)
    assert refused(
        "compare", "exports", "-k", 1, "--subjects", table, "--group", "group", "--tables", "tables"
    )


@pytest.mark.parametrize(
    ("first", "second", "flag", "name"),
    [
        (APPLY, ("apply", "--thresholds", "consensus"), "-o", "times.csv"),
        (APPLY, ("apply", "--thresholds", "100", "--by", "day"), "-o", "times.parquet"),
        ((*APPLY, "--by", "day"), APPLY, "-o", "times.tsv"),
        (("inspect",), ("inspect", "--round-to", 10), "-o", "read.csv"),
        (("fit", "-k", 1), ("fit", "-k", 2), "-o", "result.json"),
        (("bootstrap", "-k", 1, "--resamples", 50), ("bootstrap", "--resamples", 50), "-o", "resamples.csv"),
        (("scree", "--max-k", 2), ("scree", "--max-k", 3), "--plot", "scree.svg"),
        (("compare", "-k", 1), ("compare", "--subjects", "subjects.csv", "--group", "sex"), "--tables", ""),
        (("pack",), ("pack", "--round-to", 10), "-o", "study.cutwise"),
        (("site", "--candidates", "60:200:10"), ("site", "--candidates", "60:200:20"), "-o", "north.site"),
    ],
)
def test_a_command_runs_again_beside_its_own_output(first, second, flag, name):
    exports, written = snapshot(Path("exports")), []
    for command in (first, second):
        outcome = run(*command, "exports", flag, f"exports/{name}")
        assert outcome.exit_code == 0, outcome.stderr
        written.append(snapshot(Path("exports")))
    assert exports.items() < written[1].items() != written[0].items()


def test_also_where_the_shell_names_that_output_among_the_exports():
    for thresholds in ("70", "100"):
        paths = sorted(Path("exports").iterdir())
        assert run("apply", *paths, "--thresholds", thresholds, "-o", "exports/times.csv").exit_code == 0
    assert Path("exports/times.csv").read_text().startswith("id,<100,>=100")


def test_a_pack_or_a_site_file_that_is_read_is_not_replaced_by_its_like():
    os.mkdir("packs")
    run("pack", "exports", "-o", "packs/study.cutwise")
    assert refused("pack", "packs/*.cutwise", "-o", "packs/study.cutwise")
    for name, pattern in (("a.site", "exports/*[02468].csv"), ("b.site", "exports/*[13579].csv")):
        run("site", pattern, "--candidates", "60:200:10", "-o", name)
    assert refused("pool", "a.site", "b.site", "-o", "b.site")


def test_a_new_command_is_guarded_with_no_check_of_its_own():
    def new(*, paths: Annotated[list[str], typer.Argument()], extra: Path = Path(), output: Path = Path()):
        from cutwise.runtime.output import write_text

        write_text(output, "total\n3\n")

    alone = typer.Typer()
    alone.command()(as_command(new))
    before = snapshot(Path())
    for written, status in ((EXPORT, 1), ("subjects.csv", 1), ("exports/new.csv", 0), ("exports/new.csv", 0)):
        arguments = ["exports", "--extra", "subjects.csv", "--output", written]
        assert CliRunner().invoke(alone, arguments).exit_code == status
    assert before.items() < snapshot(Path()).items()


def test_the_guard_holds_on_other_threads_and_ends_with_its_block():
    failures = []

    def write():
        try:
            output.write_text(EXPORT, "other")
        except CutwiseError as error:
            failures.append(error)

    with output.guarding():
        output.protect([EXPORT])
        thread = threading.Thread(target=write)
        thread.start()
        thread.join()
    write()
    assert (len(failures), Path(EXPORT).read_text()) == (1, "other")
