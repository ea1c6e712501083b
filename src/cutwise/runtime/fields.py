"""A dataclass as JSON, with its arrays and frames in files beside it. Its type hints restore it."""

import dataclasses
import io
from collections.abc import Callable
from functools import cache
from types import NoneType, UnionType
from typing import IO, Any, Union, get_args, get_origin, get_type_hints

import numpy as np

_SCALARS = (NoneType, bool, int, float, str)


class UnknownFieldError(Exception):
    """The file has a field that the class lacks, and that would otherwise be ignored."""


def encode(value: Any, name: str, add: Callable[[str], IO[bytes]]) -> Any:
    """The JSON of `value`. `add` opens a new file of the given name."""
    if isinstance(value, _SCALARS):
        return value
    if isinstance(value, np.generic):
        return value.item()
    if isinstance(value, np.ndarray):
        with add(f"{name}.npy") as file:
            np.lib.format.write_array(file, _narrowest(value), allow_pickle=False)
        return {"array": f"{name}.npy", "dtype": value.dtype.name}
    if hasattr(value, "write_parquet"):
        value.write_parquet(buffer := io.BytesIO())
        with add(f"{name}.parquet") as file:
            file.write(buffer.getvalue())
        return {"table": f"{name}.parquet"}
    if isinstance(value, tuple):
        return [encode(item, f"{name}.{place}", add) for place, item in enumerate(value)]
    if not isinstance(value, dict):
        value = {field.name.lstrip("_"): getattr(value, field.name) for field in dataclasses.fields(value)}
    return {key: encode(part, f"{name}/{key}".lstrip("/"), add) for key, part in value.items()}


def decode(content: Any, hint: Any, member: Callable[[str], IO[bytes]]) -> Any:
    """The value of type `hint` that `content` stands for. A field that the file lacks takes its default."""
    if type(content) in _scalars_of(hint):
        return content
    origin, arguments = get_origin(hint), get_args(hint)
    if origin in (Union, UnionType):
        [only] = (each for each in arguments if each is not NoneType)
        return decode(content, only, member)
    if hint is float and type(content) is int:
        return float(content)
    if isinstance(content, list) and origin is tuple:
        if arguments[-1] is ... and set(map(type, content)) <= {arguments[0]}:
            return tuple(content)
        hints = arguments[:1] * len(content) if arguments[-1] is ... else arguments
        return tuple(decode(item, each, member) for item, each in zip(content, hints, strict=True))
    if isinstance(content, list) and hasattr(hint, "_fields"):
        if len(content) > len(hint._fields):
            raise UnknownFieldError(f"a longer {hint.__name__}")
        return hint(
            *(decode(item, each, member) for item, each in zip(content, _hints(hint).values(), strict=False))
        )
    if isinstance(content, dict) and hint not in _SCALARS:
        return _from_object(content, hint, member)
    raise ValueError(f"it has {type(content).__name__} in place of {getattr(hint, '__name__', hint)}")


def _from_object(content: dict[str, Any], hint: Any, member: Callable[[str], IO[bytes]]) -> Any:
    if get_origin(hint) is dict:
        return {key: decode(part, get_args(hint)[1], member) for key, part in content.items()}
    if isinstance(hint, type) and dataclasses.is_dataclass(hint):
        names = {field.name.lstrip("_"): field.name for field in dataclasses.fields(hint)}
        if unknown := [key for key in content if key not in names]:
            raise UnknownFieldError(repr(unknown[0]))
        return hint(
            **{names[key]: decode(part, _hints(hint)[names[key]], member) for key, part in content.items()}
        )
    if hasattr(hint, "write_parquet"):
        import polars as pl

        try:
            with member(content["table"]) as file:
                return pl.read_parquet(file.read())
        except pl.exceptions.PolarsError as error:
            raise ValueError(str(error)) from None
    with member(content["array"]) as file:
        return np.lib.format.read_array(file, allow_pickle=False).astype(content["dtype"], copy=False)


@cache
def _scalars_of(hint: Any) -> tuple[Any, ...]:
    allowed = get_args(hint) if get_origin(hint) in (Union, UnionType) else (hint,)
    return tuple(kind for kind in _SCALARS if kind in allowed)


@cache
def _hints(owner: Any) -> dict[str, Any]:
    try:
        return get_type_hints(owner)
    except NameError:
        # Modules import Polars for their hints only, since it is slow to load.
        import polars as pl

        return get_type_hints(owner, localns={"pl": pl})


def _narrowest(array: np.ndarray) -> np.ndarray:
    if array.dtype.kind != "i" or not array.size or array.min() < 0:
        return array
    return array.astype(np.min_scalar_type(int(array.max())))
