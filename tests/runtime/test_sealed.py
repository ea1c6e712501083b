import binascii
import json
import zipfile
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
import polars as pl
import pytest

from cutwise import CutwiseError
from cutwise.runtime import sealed
from cutwise.tally import Ints


class Pair(NamedTuple):
    name: str | None
    count: int


@dataclass
class Early:
    numbers: Ints


@dataclass
class Later(Early):
    pairs: tuple[Pair, ...] = ()
    table: pl.DataFrame | None = None
    named: dict[str, float] = field(default_factory=dict)


def load(path, cls=Later, kind=sealed.SITE, is_sound=lambda _: True):
    return sealed.load(path, kind, cls, is_sound)


@pytest.fixture
def saved(tmp_path):
    sealed.save(tmp_path / "file", sealed.SITE, Early(np.array([1, 2, 300])))
    return tmp_path / "file"


@pytest.mark.parametrize("numbers", [[], [0, 255], [256], [2**40], [-1, 5]])
def test_every_field_comes_back(tmp_path, numbers):
    pairs = (Pair(None, 1), Pair('"\udce9北\n', 2))
    value = Later(
        np.array(numbers, dtype=np.int64), pairs, pl.DataFrame({"a": [1.5, None]}), {"x": 0.1 + 0.2}
    )
    sealed.save(tmp_path / "file", sealed.SITE, value)
    found = load(tmp_path / "file")
    assert (found.numbers.tolist(), found.numbers.dtype) == (numbers, np.int64)
    assert (found.pairs, found.pairs[1].count, found.named) == (pairs, 2, value.named)
    assert found.table.equals(value.table)


def test_other_programs_can_read_and_check_the_file(saved):
    data = saved.read_bytes()
    assert int(data[-8:], 16) == binascii.crc32(data[:-8])
    assert np.load(saved, allow_pickle=False)["numbers"].tolist() == [1, 2, 300]
    with zipfile.ZipFile(saved) as archive:
        assert json.loads(archive.read("contents.json"))["format_version"] == 1


def test_any_cut_and_any_changed_byte_is_noticed(saved):
    data = saved.read_bytes()
    cut = [data[:end] for end in range(0, len(data), 7)]
    changed = [data[:at] + bytes([data[at] ^ 1]) + data[at + 1 :] for at in range(len(data))]
    for damaged in [*cut, *changed, data + b"\n"]:
        saved.write_bytes(damaged)
        with pytest.raises(CutwiseError, match=r"is damaged or is not a site's file.*Copy it again"):
            load(saved)


def test_a_field_that_came_later_takes_its_default(saved):
    assert load(saved).pairs == ()


def test_a_newer_file_is_refused(saved):
    sealed.save(saved, sealed.SITE, Later(np.arange(3)))
    with pytest.raises(CutwiseError, match="newer cutwise, with 'pairs'"):
        load(saved, Early)
    sealed.save(saved, replace(sealed.SITE, version=2), Early(np.arange(3)))
    with pytest.raises(CutwiseError, match="newer cutwise, in format version 2"):
        load(saved)


def test_a_file_that_was_written_wrongly_is_refused(saved):
    with pytest.raises(CutwiseError, match="parts do not agree"):
        load(saved, is_sound=lambda _: False)
    with pytest.raises(CutwiseError, match="is a site's file, not a packed cohort"):
        load(saved, kind=sealed.COHORT)
    sealed.save(saved, sealed.SITE, Later(np.arange(3), pairs=(("a", "one"),)))
    with pytest.raises(CutwiseError, match="str in place of int"):
        load(saved)
