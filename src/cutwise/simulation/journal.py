"""Finished fits on disk, a file per replicate, from which an interrupted study goes on."""

import json
from pathlib import Path
from typing import Any

from cutwise._version import __version__
from cutwise.errors import CutwiseError, notify
from cutwise.runtime.output import write_text
from cutwise.signals.ranges import format_number
from cutwise.simulation.replicate import Column, Outcome, Replicate

_FORMAT = "cutwise-replicate"
_FORMAT_VERSION = 1


class Journal:
    def __init__(self, folder: Path) -> None:
        self._folder = folder / "fits"
        try:
            self._folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise CutwiseError(
                f"Cannot make the folder {self._folder}: {error.strerror}. Choose another."
            ) from None

    def read(self, replicate: Replicate) -> dict[Column, Outcome]:
        path = self._path(replicate)
        if not path.exists():
            return {}
        try:
            content = json.loads(path.read_bytes())
            is_newer = content["format_version"] > _FORMAT_VERSION
            if not is_newer and (content["format"], Replicate(**content["replicate"])) == (
                _FORMAT,
                replicate,
            ):
                return dict(map(_fit_of, content["fits"]))
        except (OSError, ValueError, KeyError, TypeError):
            is_newer = False
        if is_newer:
            raise CutwiseError(f"{path} was saved by a newer cutwise. Upgrade, or choose another folder.")
        notify(f"{path} is damaged, so its replicate is run again.")
        return {}

    def write(self, replicate: Replicate, outcomes: dict[Column, Outcome]) -> None:
        content = {
            "format": _FORMAT,
            "format_version": _FORMAT_VERSION,
            "cutwise_version": __version__,
            "replicate": replicate._asdict(),
            "fits": [column._asdict() | outcome._asdict() for column, outcome in outcomes.items()],
        }
        write_text(self._path(replicate), json.dumps(content) + "\n")

    def _path(self, replicate: Replicate) -> Path:
        setting, subjects, noise, number = replicate
        return self._folder / f"setting{setting}-n{subjects}-noise{format_number(noise)}-{number}.json"


def _fit_of(entry: dict[str, Any]) -> tuple[Column, Outcome]:
    column = Column(entry["loss"], entry["method"], entry["k"])
    thresholds = tuple(map(float, entry["thresholds"]))
    if len(thresholds) != column.k:
        raise ValueError("not k thresholds")
    return column, Outcome(thresholds, float(entry["value"]) if column.loss else None, entry["converged"])
