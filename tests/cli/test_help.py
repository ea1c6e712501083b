import re
import shlex

import pytest
import typer

from cutwise.cli.app import app
from tests.support import ROOT, run

COMMANDS = typer.main.get_command(app).commands
PYTHON = re.compile(
    r"<[a-z][^>]*>|\{\S+\}|\[x[<>]|\.\.\.\.|\b(None|True|False|PosixPath)\b[.\]]|\b(str|bool|int)\b"
)


@pytest.mark.parametrize("name", COMMANDS)
def test_help_has_every_flag_and_no_python(name):
    shown = run(name, "--help").stdout
    assert not PYTHON.findall(shown + run(name, "--no-such-flag").stderr + run("--help").stdout)
    for parameter in (each for each in COMMANDS[name].params if not each.hidden):
        assert " ".join(parameter.help.split()) in " ".join(shown.split())
        assert parameter.param_type_name == "argument" or set(parameter.opts) <= set(
            re.split(r"[\s,]", shown)
        )


@pytest.mark.parametrize("name", COMMANDS)
def test_help_has_examples_that_the_command_takes(name):
    examples = re.search(r"(?ms)^Examples?:\n(.*?)\n\n", run(name, "--help").stdout)[1].splitlines()
    for line in examples:
        program, command, *arguments = shlex.split(line)
        assert (program, command) == ("cutwise", name)
        assert COMMANDS[name].make_context(name, arguments).args == []


def test_help_says_what_an_option_takes_and_its_default():
    shown = " ".join(run("report", "--help").stdout.split())
    assert shown.startswith("Usage: cutwise report PATH... [OPTIONS] ")
    assert "--figure-format png|svg|pdf " in shown
    assert "--jobs N Use at most this many cores. Default: all." in shown
    assert "--skip-unreadable Go on " in shown


def test_the_page_on_commands_lists_them_all():
    page = (ROOT / "docs" / "commands.md").read_text(encoding="utf-8")
    assert [name for name in COMMANDS if not re.search(rf"(?m)^\|[^|]*`{name}[ `]", page)] == []
