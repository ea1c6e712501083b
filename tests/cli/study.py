"""The files that the examples in the help name, small and simulated."""

import shlex
from functools import cache

import polars as pl

from cutwise.cli.commands import COMMANDS
from cutwise.simulation.glucose import simulate_glucose

_TIMES = "%Y-%m-%d %H:%M:%S"


@cache
def _contents():
    readings, subjects = simulate_glucose(subjects=24, days=2)
    pulse = 60 + pl.col("gl") // 9 + pl.int_range(pl.len()) % 17
    contents = {
        f"exports/{name}.csv": rows.drop("id").write_csv(datetime_format=_TIMES)
        for (name,), rows in readings.partition_by("id", as_dict=True).items()
    }
    contents["subjects.csv"] = subjects.write_csv()
    contents["study.csv"] = readings.with_columns(heart_rate=pulse).write_csv(datetime_format=_TIMES)
    return contents


def write_study(folder):
    (folder / "exports").mkdir()
    for name, content in _contents().items():
        (folder / name).write_text(content)


def example(command, number=0):
    return [command, *shlex.split(COMMANDS[command][number])]


def snapshot(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}
