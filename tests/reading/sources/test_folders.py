"""Folders, archives, stray files, ids and units across files."""

import gzip
import io
import os
import zipfile
from datetime import timedelta

import polars as pl
import pytest
import xlsxwriter

import cutwise as cw
from cutwise.reading.sources import size_limits
from tests.reading.files import SAMPLES, START, clarity, long_table, lost, only, person, readings, said, write


def zipped(members):
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return data.getvalue()


def folder(root, files):
    for name, content in files.items():
        write(root / name, content)
    return root


STUDY = {
    "site 1/p1.csv": clarity([100, "High"]),
    "site 2/deep/p2.csv.gz": gzip.compress(person([90, 95]).encode()),
    "site 2/p[3].txt": (SAMPLES / "libre_pro_lo_hi.txt").read_bytes(),
}
STRAYS = {
    "README.md": "id,time,gl\n1,2024-01-01 00:00:00,100\n",
    "notes.txt": "Sensors were worn on the arm.\n",
    "subjects.csv": "id,age,glucose\np1,50,99\np2,60,104\np3,70,88\n",
    "visits.csv": "id,date,weight\np1,2024-01-02,70\np2,2024-01-09,80\n",
    "labs.csv": "id,date,glucose\nx,2024-01-02,90\nx,2024-06-01,95\ny,2024-01-02,80\n",
    "meals.csv": "time,carbs\n2024-03-14 07:31,40\n2024-03-14 12:02,60\n2024-03-14 19:44,80\n",
    "result.json": '{"thresholds": [70, 181]}',
    "plot.png": b"\x89PNG\r\n\x1a\n" + bytes(range(256)),
    "report.docx": zipped({"[Content_Types].xml": "<Types/>"}),
    "._p1.csv": b"\0\5\x16\7",
}


@pytest.mark.parametrize("packing", ["folder", "zip", "zip in zip", "pattern", "shell pattern"])
def test_a_study_with_several_vendors_and_stray_files(packing, tmp_path):
    if packing.startswith("zip"):
        data = zipped(STUDY | STRAYS)
        path = write(tmp_path / "study.zip", data if packing == "zip" else zipped({"inner.zip": data}))
    else:
        path = folder(tmp_path, STUDY | STRAYS)
        path = {"folder": path, "pattern": path / "**", "shell pattern": sorted(path.glob("[!lm]*"))}[packing]
    cohort = cw.read(path)
    assert dict(cohort.inspect().select("id", "n").rows()) == {"p1": 2, "p2": 2, "p[3]": 28}
    for name in set(STRAYS) - {
        "._p1.csv",
        *(("labs.csv", "meals.csv") if packing == "shell pattern" else ()),
    }:
        assert said(cohort, name)
        assert cohort.left_out()["source"].str.ends_with(name).any()
    assert all(os.path.isfile(source) for source in cohort.sources)


def test_all_unreadable_files_are_listed_at_once(tmp_path):
    broken = {
        "text.csv": person([100, "oops"]),
        "unknown.csv": person([100] * 20, "Wert X"),
        "cut.csv.gz": gzip.compress(person([100] * 500).encode())[:-30],
        "empty.csv": "",
        "cut.json": (SAMPLES / "nightscout_entries.json").read_bytes()[:900],
        "cut.zip": zipped(STUDY)[:-40],
        "cut.parquet": b"PAR1" + bytes(50),
    }
    folder(tmp_path, STUDY | broken)
    with pytest.raises(cw.CutwiseError, match="--skip-unreadable") as refusal:
        cw.read(tmp_path)
    assert all(f"{name}: " in str(refusal.value) for name in broken)
    cohort = cw.read(tmp_path, skip_unreadable=True)
    assert cohort.n_subjects == 3
    assert all(said(cohort, name) for name in broken)
    assert len(cohort.left_out().filter(pl.col("id").is_null())) == len(broken)


def test_exports_read_together_are_as_if_read_alone(tmp_path):
    files = {f"p{n}.csv": clarity([100 + n, "Low", 100 + n, 120][: 2 + n % 3]) for n in range(6)}
    together = cw.read(folder(tmp_path, files))
    alone = [cw.read(tmp_path / name) for name in files]
    assert together.inspect().equals(pl.concat(cohort.inspect() for cohort in alone))
    assert together.left_out().equals(pl.concat(cohort.left_out() for cohort in alone))
    write(tmp_path / "p3.csv", clarity([100, "oops"]))
    with pytest.raises(cw.CutwiseError, match=r"p3\.csv: At line 5"):
        cw.read(tmp_path)


@pytest.mark.parametrize(
    ("path", "message"),
    [
        ("nothing.csv", "no such file"),
        ("*.nothing", "no file matches"),
        ("", "empty path"),
        ([], "Give the path"),
        (3, "Give the path"),
    ],
)
def test_paths_that_lead_nowhere(path, message):
    with pytest.raises(cw.CutwiseError, match=message):
        cw.read(path)


@pytest.mark.parametrize("url", ["https://example.invalid/a.parquet", "s3://bucket.invalid/a.csv"])
def test_a_url_never_reaches_polars(url, monkeypatch):
    for name in ("scan_parquet", "read_csv"):
        monkeypatch.setattr(pl, name, lambda *_, **__: pytest.fail("Polars was called"))
    with pytest.raises(cw.CutwiseError, match="does not use the network"):
        cw.read(url)


def test_a_file_given_twice_and_a_folder_that_links_to_itself(tmp_path):
    path = write(tmp_path / "a.csv", person([100, 110]))
    (tmp_path / "loop").symlink_to(tmp_path)
    cohort = cw.read([path, tmp_path, path])
    assert readings(cohort) == {"a": [100, 110]}
    assert said(cohort, "given twice")


def test_the_same_id_in_two_tables(tmp_path):
    later = START + timedelta(days=1)
    folder(
        tmp_path,
        {
            "x.csv": long_table({"1": [100, 101], "2": [90, 91]}),
            "y.csv": long_table({"1": [120, 121]}, start=later),
        },
    )
    with pytest.raises(cw.CutwiseError, match=r"'1'.*x\.csv.*y\.csv.*--same-id"):
        cw.read(tmp_path)
    apart = cw.read(tmp_path, same_id="separate")
    assert readings(apart) == {"x/1": [100, 101], "x/2": [90, 91], "y/1": [120, 121]}
    assert apart.inspect()["source_id"].to_list() == ["1", "2", "1"]
    assert readings(cw.read(tmp_path, same_id="merge")) == {"1": [100, 101, 120, 121], "2": [90, 91]}


def test_files_with_the_same_name_stay_apart_with_a_notice(tmp_path):
    cohort = cw.read(folder(tmp_path, {"a/export.csv": clarity([100]), "b/export.csv": clarity([110])}))
    assert readings(cohort) == {"a/export": [100], "b/export": [110]}
    assert said(cohort, "--same-id merge")


@pytest.mark.parametrize("option", [{"id_from": "folder"}, {"id_pattern": r"/(p\d)/[^/]*$"}])
def test_overlapping_exports_of_one_person(option, tmp_path):
    values = list(range(100, 160))
    second = clarity(values[10:], START + timedelta(minutes=50), serial=7500 + 3000)
    folder(tmp_path, {"p1/first.csv": clarity(values[:24]), "p1/second.csv": second, "p1/third.csv": second})
    assert said(cw.read(tmp_path), "hold the same readings")
    cohort = cw.read(tmp_path, **option)
    assert readings(cohort) == {"p1": values}
    assert lost(cohort)["repeat of another reading"] == 14 + 50


def test_names_in_file_names_are_pointed_out(tmp_path):
    assert said(cw.read(write(tmp_path / "Clarity_Export_Subject_Sample_2024.csv", clarity([100]))), "names")


def test_a_column_of_ids_with_an_unusual_name_is_not_passed_over(tmp_path):
    path = write(tmp_path / "a.csv", long_table({"a": [100, 101], "b": [90, 91]}).replace("id,", "StudyID,"))
    with pytest.raises(cw.CutwiseError, match="'StudyID' may hold the ids"):
        cw.read(path)
    assert cw.read(path, id="study id").ids == ("a", "b")
    assert cw.read(path, id_from="name").ids == ("a",)


def test_ids_that_number_the_rows(tmp_path):
    lines = person([100] * 9).splitlines()
    path = write(tmp_path / "a.csv", "\n".join(f"{place or 'id'},{line}" for place, line in enumerate(lines)))
    with pytest.raises(cw.CutwiseError, match="--id-from name"):
        cw.read(path)


def test_subjects_with_one_reading_each(tmp_path):
    path = write(tmp_path / "a.csv", "id,gl,group\na,100,x\nb,110,x\nc,120,y\n")
    assert readings(cw.read(path)) == {"a": [100], "b": [110], "c": [120]}


def test_stated_units_are_brought_to_whole_mg_dl(tmp_path):
    files = {"a.csv": clarity([2.2, 3.8, 3.9, 10.0, 10.1, 13.9], unit="mmol/L"), "b.csv": person([99.6, 120])}
    cohort = cw.read(folder(tmp_path, files))
    assert readings(cohort) == {"a": [40, 68, 70, 180, 182, 250], "b": [100, 120]}
    assert cohort.inspect().select("unit", "source_unit").rows() == [("mg/dL", "mmol/L"), ("mg/dL", "mg/dL")]
    assert said(cohort, "whole mg/dL")
    assert only(cw.read(tmp_path, id_from="folder")) == [40, 68, 70, 100, 120, 180, 182, 250]


def test_different_signals_and_epochs_are_not_pooled():
    counts = [SAMPLES / "actigraph_10s.agd", SAMPLES / "actilife_epoch_no_column_names.csv"]
    for unit in (None, "counts", "mg/dL"):
        with pytest.raises(cw.CutwiseError, match="different kinds"):
            cw.read([counts[0], SAMPLES / "dexcom_g6_mgdl.csv"], unit=unit)
    with pytest.raises(cw.CutwiseError, match=r"10 s \(actigraph_10s\).*--epoch 60"):
        cw.read(counts)
    with pytest.raises(cw.CutwiseError, match="epochs of 15 s do not add up"):
        cw.read(counts, epoch=20)
    with pytest.raises(cw.CutwiseError, match="--epoch 60"):
        cw.evaluate(cw.read(counts[0]), "troiano")
    cohort = cw.read(counts, epoch=60)
    assert [(len(values), sum(values)) for values in readings(cohort).values()] == [(10, 12689), (12, 10902)]
    assert cohort.epoch_seconds == 60


def test_limits_on_nesting_expansion_and_size(tmp_path, monkeypatch):
    data = person([100]).encode()
    for _ in range(size_limits.ARCHIVE_DEPTH + 2):
        data = zipped({"a.zip": data})
    deep = write(tmp_path.joinpath("deep", *"x" * (size_limits.FOLDER_DEPTH + 1), "a.csv"), person([100]))
    with xlsxwriter.Workbook(tmp_path / "far.xlsx") as book:
        book.add_worksheet().write("XFD1048576", 1)
    monkeypatch.setattr(size_limits, "UNPACKED_BYTES", 2**20)
    monkeypatch.setattr(size_limits, "WHOLE_FILE_BYTES", 2**16)
    runaway = b"id,gl\n" + b"a,100\n" * 2**20
    for path, message in {
        write(tmp_path / "nested.zip", data): "archives over 3 deep",
        deep.parents[size_limits.FOLDER_DEPTH + 1]: "folders deep",
        tmp_path / "far.xlsx": "A sheet spans over",
        write(tmp_path / "runaway.zip", zipped({"a.csv": runaway})): "500 times its size",
        write(tmp_path / "runaway.gz", gzip.compress(runaway)): "500 times its size",
        write(tmp_path / "large.csv", clarity([100] * 2000)): "read in one go",
        write(tmp_path / "line.csv", b"x" * 20_000_000): "line of several megabytes",
    }.items():
        with pytest.raises(cw.CutwiseError, match=message):
            cw.read(path)
    monkeypatch.setattr(size_limits, "FILES", 3)
    with pytest.raises(cw.CutwiseError, match="over 3 files"):
        cw.read(tmp_path)


@pytest.mark.parametrize("suffix", ["csv", "parquet"])
def test_a_study_table_with_the_columns_of_nightscout(suffix, tmp_path):
    times = [START + timedelta(minutes=5 * step) for step in range(6)]
    frame = pl.DataFrame({"id": list("aaabbb"), "date": times, "sgv": range(100, 106), "direction": "Flat"})
    getattr(frame, f"write_{suffix}")(tmp_path / f"x.{suffix}")
    assert readings(cw.read(tmp_path)) == {"a": [100, 101, 102], "b": [103, 104, 105]}


def test_an_id_flag_that_an_export_cannot_follow_is_pointed_out():
    assert said(cw.read(SAMPLES / "actigraph_10s.agd", id="person"), "--id names no column")


def test_a_file_in_a_folder_that_cannot_be_entered(tmp_path, monkeypatch):
    stat = os.stat

    def closed(path, **options):
        if str(path).endswith("a.csv"):
            raise PermissionError(13, "Permission denied")
        return stat(path, **options)

    monkeypatch.setattr(os, "stat", closed)
    with pytest.raises(cw.CutwiseError, match="Permission denied"):
        cw.read(tmp_path / "closed" / "a.csv")
