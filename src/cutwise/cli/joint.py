"""cutwise joint"""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import fields
from pathlib import Path
from typing import Annotated, Any, get_args

import typer

from cutwise.cli.figure import check_plot, save_plot
from cutwise.cli.inputs import Inputs
from cutwise.cli.options import GRID_HELP, AsJson, Plot, SurveyOptions, parse_candidates, parse_thresholds
from cutwise.cli.terminal import say, show, show_json, show_table
from cutwise.errors import CutwiseError
from cutwise.reading.options import Options
from cutwise.runtime.output import check_table, guarding, protect, write_table

_PATH = "path"


def _pairing(flag: str, metavar: str, text: str) -> Any:
    return typer.Option(flag, metavar=metavar, help=text, rich_help_panel="Pairing")


def joint(
    *,
    inputs: Inputs,
    signals: Annotated[
        str,
        typer.Option(
            metavar="A,B", help="The two columns, such as gl,heart_rate. Call a sensor export's signal gl."
        ),
    ],
    k: Annotated[
        str | None,
        typer.Option(
            "-k",
            "--k",
            metavar="A,B|N",
            help="Thresholds for each signal, such as 3,2; or a total to share out. Fixed ones count.",
            show_default="a signal's fixed ones, or else 2",
        ),
    ] = None,
    fixed: Annotated[
        list[str] | None,
        typer.Option(
            metavar="SIGNAL=T", help="Thresholds to keep, such as gl=consensus or heart_rate=60,100."
        ),
    ] = None,
    candidates: Annotated[
        list[str] | None,
        typer.Option(metavar="SIGNAL=LIST", help="Allow only these values, such as heart_rate=40:200:5."),
    ] = None,
    grid: Annotated[int, typer.Option(help=GRID_HELP)] = 200,
    as_: Annotated[
        str,
        typer.Option(
            "--as", metavar="proportion|percent|minutes", help="A share of the paired time, or minutes a day."
        ),
    ] = "proportion",
    output: Annotated[
        Path | None,
        typer.Option(
            "--output",
            "-o",
            metavar="FILE",
            help="Save each subject's time in every cell: .csv, .tsv or .parquet.",
        ),
    ] = None,
    plot: Plot = None,
    as_json: AsJson = False,
    own: Annotated[
        list[str] | None,
        _pairing(
            "--for",
            "SIGNAL:OPTION=VALUE",
            "An option of reading for one signal alone, such as heart_rate:missing=0, or its own files, such "
            "as heart_rate:path=watch/. May be repeated.",
        ),
    ] = None,
    align: Annotated[
        str, _pairing("--align", "start|middle|end", "Where a slower reading's time lies in its interval.")
    ] = "start",
    min_cover: Annotated[
        float,
        _pairing("--min-cover", "PERCENT", "How much of that interval the faster readings need for a mean."),
    ] = 0,
    survey: SurveyOptions,
) -> None:
    """Find thresholds for two signals, and each subject's time in every cell of their grid.

    The signals are columns of one table, or lie in separate files with the same ids. The faster one is
    brought to the slower one's times by its mean, or for counts and steps its sum.
    """
    from cutwise.analysis.joint.fitting import fit_jointly
    from cutwise.analysis.joint.grid import sizes_text, tables_of
    from cutwise.reading.paired.options import by_signal, options_of, two_names
    from cutwise.reading.paired.windows import Window

    names, alone = two_names(signals), _parse_own(own or [])
    paths = by_signal(names, alone.pop(_PATH, {}), "--for")
    options = options_of(names, {each.name: getattr(inputs, each.name) for each in fields(Options)}, alone)
    check_plot(plot)
    if output is not None:
        check_table(output)
    if len(paths) == 2 and (unused := set(inputs.paths).difference(*paths.values())):
        say(
            "Notice: Both signals have their own paths, so nothing else is read from "
            f"{', '.join(sorted(unused))}."
        )
    with guarding(searched=[path for each in paths.values() for path in each]):
        found = fit_jointly(
            {name: paths.get(name, inputs.paths) for name in names},
            options,
            Window(align, min_cover),
            k=_parse_k(k),
            fixed=_by_name(fixed, names, "--fixed", _parse_fixed),
            candidates=_by_name(candidates, names, "--candidates", parse_candidates),
            grid=grid,
            as_=as_,
            survey=survey.keywords(),
        )
        if output is not None:
            write_table(output, found.table)
            say(f"Saved {output}: {found.n_subjects:,} subjects in {found.mean_share.size} cells")
        save_plot(plot, "joint", found)
    if as_json:
        show_json(found.to_dict())
        return
    show(sizes_text(found))
    for table in tables_of(found):
        show(f"\n{table.title}" if table.title else "")
        show_table(table.header, table.rows, text_columns=table.text_columns)


def _parse_k(text: str | None) -> int | list[int] | None:
    if text is None:
        return None
    parts = [part.strip() for part in text.split(",")]
    if len(parts) > 2 or not all(part.isdecimal() and len(part) < 10 for part in parts):
        raise CutwiseError(
            f"-k must be a total such as 5, or a number for each signal such as 3,2, not {text!r}."
        )
    return int(parts[0]) if len(parts) == 1 else [int(part) for part in parts]


def _parse_fixed(text: str) -> Any:
    if text.lower().endswith(".json") or Path(text).is_file():
        protect([text])
    return parse_thresholds(text, "--fixed")


def _by_name(texts: list[str] | None, names: tuple[str, str], flag: str, parse: Callable[[str], Any]) -> Any:
    """By signal. A lone text that names none is passed on, since a preset can do without."""
    found = {}
    for text in texts or ():
        start = next((name for name in names if text.startswith((f"{name}=", f"{name}:"))), None)
        name, _, value = (start, "", text[len(start) + 1 :]) if start else text.partition("=")
        if not start and "=" not in text and len(texts or ()) == 1:
            return text
        if name in found or not value:
            raise CutwiseError(f"{flag} {text}: give it once for a signal, as {flag} {names[0]}=...")
        found[name] = parse(value)
    return found


def _parse_own(texts: list[str]) -> dict[str, dict[str, Any]]:
    """By option, and then by signal."""
    declared = {each.name: each for each in fields(Options)}
    found: dict[str, dict[str, Any]] = defaultdict(dict)
    for text in texts:
        left, has_value, value = text.partition("=")
        name, _, flag = left.rpartition(":")
        option = flag.strip().lstrip("-").replace("-", "_")
        if not name or option not in (_PATH, *declared):
            raise CutwiseError(
                f"--for {text} must be SIGNAL:OPTION=VALUE, such as heart_rate:missing=0. The option "
                "is path, "
                "or one of those for reading."
            )
        kind = str if option == _PATH else declared[option].type
        if bool(has_value) == (kind is bool):
            raise CutwiseError(f"--for {text}: {flag} takes {'no' if has_value else 'a'} value after =.")
        if option == _PATH or declared[option].metadata.get("repeats"):
            found[option].setdefault(name, []).append(value)
            continue
        try:
            convert = next((number for number in (int, float) if number in get_args(kind)), str)
            found[option][name] = True if kind is bool else convert(value)
        except ValueError:
            raise CutwiseError(f"--for {text}: {flag} takes a{' whole' * (convert is int)} number.") from None
    return found
