"""Files that notice any change: a zip of JSON, NumPy arrays and Parquet, whose comment is its checksum."""

import json
import os
import zipfile
import zlib
from collections.abc import Callable
from dataclasses import dataclass
from typing import IO, Any, TypeVar

from cutwise._version import __version__
from cutwise.errors import CutwiseError
from cutwise.runtime import fields
from cutwise.runtime.output import PathLike, whole_file

_T = TypeVar("_T")

# The file ends with the CRC-32 of all that comes before, in hexadecimal. A zip's own cover only its members,
# and are renewed by any program that edits them. A hash with no key would prove no more, and take longer.
_SEAL_BYTES = 8
_BLOCK_BYTES = 2**20
# A zip begins with its first member's header, and then its name.
_NAME_START = 30
HEAD_BYTES = 64


@dataclass(frozen=True)
class Kind:
    format: str
    version: int
    noun: str
    # What to do with a sound file of this kind, and how to replace a damaged one.
    use: str
    remedy: str


COHORT = Kind(
    "cutwise-cohort",
    1,
    "a packed cohort",
    "Give it alone to any command but pool, or to cutwise.read.",
    "Copy it again, or pack the readings again.",
)
SITE = Kind(
    "cutwise-site",
    1,
    "a site's file",
    "It has no readings. Give it to cutwise pool.",
    "Copy it again, or make it again with cutwise site.",
)


def kind_of(head: bytes) -> Kind | None:
    """What a file is, by its first HEAD_BYTES, however damaged the rest."""
    name = head[_NAME_START:] if head.startswith(b"PK\x03\x04") else b""
    return next((kind for kind in (COHORT, SITE) if name.startswith(f"{kind.format}.txt".encode())), None)


def save(path: PathLike, kind: Kind, value: Any) -> None:
    """Write a dataclass."""
    with whole_file(path) as scratch, scratch.open("w+b") as file:
        with zipfile.ZipFile(file, "w") as archive:

            def add(name: str) -> IO[bytes]:
                # With no date, the same content makes the same file.
                info = zipfile.ZipInfo(name)
                info.external_attr = 0o644 << 16
                return archive.open(info, "w", force_zip64=name.endswith(".npy"))

            with add(f"{kind.format}.txt") as member:
                member.write(f"This is {kind.noun}, written by cutwise. {kind.use}\n".encode())
            header = {"format": kind.format, "format_version": kind.version, "cutwise_version": __version__}
            content = header | fields.encode(value, "", add)
            with add("contents.json") as member:
                member.write(json.dumps(content, allow_nan=False).encode())
            archive.comment = bytes(_SEAL_BYTES)
        file.write(_seal_of(file))


def load(path: PathLike, kind: Kind, cls: type[_T], is_sound: Callable[[_T], bool]) -> _T:
    """The dataclass that `save` wrote. `is_sound` says whether its parts agree with each other."""
    try:
        with open(path, "rb") as file:
            found = kind_of(file.read(HEAD_BYTES))
            if found is None:
                raise _damaged(path, kind, "it does not begin as one")
            if found is not kind:
                raise CutwiseError(f"{path} is {found.noun}, not {kind.noun}. {found.use}")
            if _seal_of(file) != file.read():
                raise _damaged(path, kind, "it was cut short or changed after it was written")
            value: _T = _opened(file, path, kind, cls)
            if not is_sound(value):
                raise _damaged(path, kind, "its parts do not agree")
            return value
    except CutwiseError:
        raise
    except OSError as error:
        raise CutwiseError(f"Cannot open {path}: {error.strerror or error}. Check the path.") from None
    except fields.UnknownFieldError as error:
        raise _newer(path, f"with {error}, which this one does not know") from None
    except (
        ValueError,
        TypeError,
        LookupError,
        AttributeError,
        EOFError,
        RecursionError,
        zipfile.BadZipFile,
    ) as error:
        raise _damaged(path, kind, f"a part is missing or invalid: {error}") from None


def _opened(file: IO[bytes], path: PathLike, kind: Kind, cls: type) -> Any:
    with zipfile.ZipFile(file) as archive:
        content = json.loads(archive.read("contents.json"))
        stated, version, _ = (content.pop(key) for key in ("format", "format_version", "cutwise_version"))
        if stated != kind.format or type(version) is not int or version < 1:
            raise ValueError("format or format_version")
        if version > kind.version:
            raise _newer(path, f"in format version {version}; this one reads up to {kind.version}")
        return fields.decode(content, cls, archive.open)


def _seal_of(file: IO[bytes]) -> bytes:
    """The checksum that the file should end with. It leaves the file at the place for it."""
    end, checksum = max(file.seek(0, os.SEEK_END) - _SEAL_BYTES, 0), 0
    file.seek(0)
    for start in range(0, end, _BLOCK_BYTES):
        checksum = zlib.crc32(file.read(min(_BLOCK_BYTES, end - start)), checksum)
    file.seek(end)
    return b"%08x" % checksum


def _damaged(path: PathLike, kind: Kind, cause: str) -> CutwiseError:
    return CutwiseError(f"{path} is damaged or is not {kind.noun} ({cause}). {kind.remedy}")


def _newer(path: PathLike, sign: str) -> CutwiseError:
    return CutwiseError(f"{path} was saved by a newer cutwise, {sign}. Upgrade cutwise.")
