"""Help in a user's words: what each option takes, and never its Python type."""

import inspect
import textwrap
from typing import Any, Literal, get_args, get_origin

from typer.core import TyperCommand, TyperGroup

_FLAGS_WIDTH = 26
_TAKES = {"int": "N", "float": "NUMBER", "Path": "PATH"}


class Command(TyperCommand):
    """A command whose `epilog` has its examples, one to a line."""

    def collect_usage_pieces(self, ctx: Any) -> list[str]:
        arguments = [_takes(each) for each in self.params if each.param_type_name == "argument"]
        return [*arguments, "[OPTIONS]"]

    def format_help(self, ctx: Any, formatter: Any) -> None:
        _write_help(self, ctx, formatter, {"Arguments": [], "Options": []})


class Commands(TyperGroup):
    def collect_usage_pieces(self, ctx: Any) -> list[str]:
        return ["COMMAND", "[OPTIONS]"]

    def format_help(self, ctx: Any, formatter: Any) -> None:
        jobs = [(name, _paragraphs(command.help)[0]) for name, command in self.commands.items()]
        _write_help(self, ctx, formatter, {"Commands": jobs})


def _write_help(command: Any, ctx: Any, formatter: Any, sections: dict[str, list[tuple[str, str]]]) -> None:
    lines = [command.get_usage(ctx)]
    for paragraph in _paragraphs(command.help):
        lines += ["", *_wrapped(paragraph, formatter.width)]
    if examples := (command.epilog or "").splitlines():
        # Never wrapped, so that they can be copied.
        lines += ["", "Examples:" if examples[1:] else "Example:", *(f"  {line}" for line in examples)]
    for parameter in command.get_params(ctx):
        if not parameter.hidden:
            usual = "Arguments" if parameter.param_type_name == "argument" else "Options"
            title = parameter.rich_help_panel or usual
            sections.setdefault(title, []).append((_flags(parameter), _meaning(parameter)))
    indent = 4 + max(
        len(flags) for rows in sections.values() for flags, _ in rows if len(flags) <= _FLAGS_WIDTH
    )
    for title, rows in sections.items():
        lines += ["", f"{title}:"] if rows else []
        for flags, meaning in rows:
            text = [" " * indent + line for line in _wrapped(meaning, formatter.width - indent)]
            beside = text.pop(0)[len(flags) + 2 :] if text and len(flags) <= _FLAGS_WIDTH else ""
            lines += [f"  {flags}{beside}", *text]
    formatter.write("\n".join(lines))


def _paragraphs(text: str | None) -> list[str]:
    return [" ".join(part.split()) for part in inspect.cleandoc(text or "").split("\n\n")]


def _wrapped(text: str, width: int) -> list[str]:
    return textwrap.wrap(text, width, break_on_hyphens=False, break_long_words=False)


def _flags(parameter: Any) -> str:
    if parameter.param_type_name == "argument":
        return _takes(parameter)
    flags = ", ".join([*sorted(parameter.opts, key=len), *parameter.secondary_opts])
    return flags if parameter.is_flag else f"{flags} {_takes(parameter)}"


def _takes(parameter: Any) -> str:
    if parameter.metavar:
        return str(parameter.metavar)
    kind = parameter.type_descriptor.annotation
    while get_origin(kind) not in (None, Literal):
        kind = get_args(kind)[0]
    if get_origin(kind) is Literal:
        return "|".join(map(str, get_args(kind)))
    return _TAKES.get(kind.__name__, "TEXT")


def _meaning(parameter: Any) -> str:
    text, default = parameter.help or "", parameter.default
    if parameter.param_type_name == "argument":
        return text
    if parameter.required:
        return f"{text} Required."
    if isinstance(parameter.show_default, str):
        return f"{text} Default: {parameter.show_default}."
    is_stated = parameter.show_default and not parameter.is_flag and default not in (None, "")
    return f"{text} Default: {default}." if is_stated else text
