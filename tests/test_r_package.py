"""What the R package assumes of the command. Its own tests are in r/tests, and `make check-r` runs them."""

import re

import typer

import cutwise as cw
from cutwise.cli.app import app
from tests.support import ROOT

SOURCE = "".join(path.read_text(encoding="utf-8") for path in sorted((ROOT / "r" / "R").iterdir()))
COMMANDS = typer.main.get_command(app).commands
USED = [COMMANDS[name] for name in re.findall(r'run_cutwise\("(\w+)"', SOURCE)]


def test_it_has_the_version_of_the_command():
    assert f"\nVersion: {cw.__version__}\n" in (ROOT / "r" / "DESCRIPTION").read_text()


def test_its_commands_print_json():
    assert len(USED) == 6
    assert all(any("--json" in option.opts for option in command.params) for command in USED)


def test_every_option_is_reached_by_its_python_name():
    repeated = dict(
        re.findall(r'(\w+) = "([\w-]+)"', re.search(r"(?s)repeated_flags <- c\(.*?\)", SOURCE)[0])
    )
    for option in (
        each for command in USED for each in command.params if each.name not in ("paths", "as_json")
    ):
        flag = repeated.get(option.name) or option.name.rstrip("_").replace("_", "-")
        assert f"--{flag}" in option.opts
        assert option.name in repeated or not option.multiple
        assert not (option.is_flag and option.default), "FALSE gives no flag"
