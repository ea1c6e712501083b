"""What tests share: the public data beside the checkout, and a way to run the command."""

from functools import cache
from pathlib import Path

import polars as pl
import pytest
from typer.testing import CliRunner

from cutwise.cli.app import app

ROOT = Path(__file__).parent.parent
SHARED = ROOT.parent / "shared"


def shared(relative):
    """A path in the folder of other people's data. The test skips where it is absent."""
    path = SHARED / relative
    if not path.exists():
        pytest.skip(f"needs ../shared/{relative}, public data that is not part of this repository")
    return path


@cache
def real_samples(name, column="gl"):
    """Each subject's readings in one or more (a+b) public cohorts, read without cutwise."""
    samples = []
    for part in name.split("+"):
        table = pl.read_csv(
            shared(f"cohorts/{part}/readings.csv.gz"),
            null_values="NA",
            schema_overrides={"id": pl.String, column: pl.Float64},
        )
        samples += [rows[column].to_numpy() for rows in table.drop_nulls(column).partition_by("id")]
    return samples


def run(*arguments):
    """Run the command in this process. The outcome has exit_code, stdout and stderr."""
    return CliRunner().invoke(app, [str(argument) for argument in arguments], catch_exceptions=False)
