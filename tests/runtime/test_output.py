import os

import polars as pl
import pytest

from cutwise.runtime import output


def test_an_interrupted_write_leaves_the_old_file_and_no_other(tmp_path):
    target = tmp_path / "table.csv"
    target.write_text("old")

    def write():
        with output.whole_file(target) as scratch:
            scratch.write_text("half")
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        write()
    assert (os.listdir(tmp_path), target.read_text()) == (["table.csv"], "old")


def test_formulas_stay_text_and_ordinary_ids_unchanged():
    ids = ["=1+1", "+A1", "-2+3", "@SUM(A1)", "007", "-5", "a=b", "Zoë, B"]
    written = output.delimited(pl.DataFrame({"id": ids}))
    assert pl.read_csv(written.encode(), infer_schema=False)["id"].to_list() == [
        *(f"'{formula}" for formula in ids[:4]),
        *ids[4:],
    ]
