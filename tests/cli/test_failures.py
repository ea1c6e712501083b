"""What goes wrong around a command ends in a message, never a traceback."""

import errno
import json
import os
import subprocess
import sys
from pathlib import Path

import pytest
from typer.testing import CliRunner

from cutwise.cli.app import app
from tests.support import run

ON_POSIX = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals")

# Ctrl-C arrives as the named module is imported, and `hear` does with it what some library does.
INTERRUPTED = """
import signal, sys, time

def plainly():
    signal.raise_signal(signal.SIGINT)

def as_another_error():
    try:
        plainly()
    except KeyboardInterrupt:
        raise ImportError("the extension failed to load") from None

def in_a_finaliser():
    type("Finalised", (), {"__del__": lambda _: plainly()})()
    for _ in range(3000):
        time.sleep(0.01)

class Finder:
    def find_spec(self, name, *_):
        if name == module:
            hear()

module, hear = sys.argv.pop(1), globals()[sys.argv.pop(1)]
sys.meta_path.insert(0, Finder())
signal.signal(signal.SIGINT, signal.default_int_handler)
from cutwise.cli import main
main()
"""


@pytest.fixture
def table(tmp_path):
    path = tmp_path / "readings.csv"
    path.write_text("id,gl\nŁódź1,90\nŁódź1,200\n王,100\n王,110\n", encoding="utf-8")
    return path


def python(*arguments, stdout=subprocess.PIPE):
    command = [sys.executable, *map(str, arguments)]
    return subprocess.run(command, stdout=stdout, stderr=subprocess.PIPE, text=True, timeout=300)


@pytest.mark.parametrize("code_page", ["cp1252", "cp437", "ascii"])
def test_redirected_data_are_utf_8_under_any_code_page(table, code_page):
    outcome = CliRunner(charset=code_page).invoke(app, ["apply", str(table), "--thresholds", "181"])
    assert outcome.stdout_bytes.decode().split() == ["id,<181,>=181", "Łódź1,0.5,0.5", "王,1.0,0.0"]


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs /dev/full")
@pytest.mark.parametrize("arguments", ["--version", "fit --help", "inspect {}"])
def test_a_full_disk_behind_standard_output(table, arguments):
    with open("/dev/full", "w") as full:
        outcome = python("-m", "cutwise", *arguments.format(table).split(), stdout=full)
    assert outcome.returncode == 1
    assert outcome.stderr.splitlines()[-1].startswith("Error: Cannot write to standard output: No space left")
    assert "Traceback" not in outcome.stderr


@pytest.mark.parametrize(
    "arguments",
    [
        "fit {table} -o closed/result.json",
        "fit {table} --fixed closed/result",
        "scree {table} --plot closed/scree.png",
        "compare {table} --tables closed/tables",
        "compare {table} --subjects closed/subjects.csv --group sex",
        "fit closed/readings.csv",
        "demo --folder closed/demo",
    ],
)
def test_a_folder_that_cannot_be_entered(table, arguments, monkeypatch):
    # Permissions do not bind the superuser, who often runs the tests.
    def stat(path, *args, real=os.stat, **kwargs):
        if isinstance(path, str | Path) and "closed" in Path(path).parts[:-1]:
            raise PermissionError(errno.EACCES, "Permission denied", str(path))
        return real(path, *args, **kwargs)

    monkeypatch.chdir(table.parent)
    os.mkdir("closed")
    monkeypatch.setattr(os, "stat", stat)
    outcome = run(*arguments.format(table=table).split())
    assert outcome.exit_code == 1
    assert outcome.stderr.splitlines()[-1].startswith("Error: ")
    assert "closed" in outcome.stderr


@ON_POSIX
@pytest.mark.parametrize(
    ("module", "how"),
    [
        ("cutwise.cli.interruption", "plainly"),
        ("typer", "plainly"),
        ("typer", "as_another_error"),
        ("typer", "in_a_finaliser"),
        ("numpy", "as_another_error"),
    ],
)
def test_ctrl_c_during_start_up(table, module, how):
    outcome = python("-c", INTERRUPTED, module, how, "fit", table)
    assert (outcome.returncode, outcome.stdout, outcome.stderr) == (130, "", "Stopped.\n")


def test_a_program_gives_arguments_in_a_file_and_gets_each_message_on_a_line(tmp_path):
    call = tmp_path / "call.json"
    call.write_text(json.dumps(["fit", "-k", "Łódź\n$(x)", "exports"]))
    outcome = python("-m", "cutwise", "--call", call)
    assert json.loads(outcome.stderr.splitlines()[-1]).endswith("not 'Łódź\\n$(x)'.")
    call.write_text('{"fit": 1}')
    assert python("-m", "cutwise", "--call", call).stderr.startswith("Error: --call needs a JSON list")
