"""Open files, and what is packed inside them, as streams of bytes."""

import io
import lzma
import zipfile
import zlib
from collections.abc import Callable, Iterator
from importlib import import_module
from typing import IO

from cutwise.errors import CutwiseError
from cutwise.reading.sources import size_limits
from cutwise.reading.sources.paths import Skipped, Source, Stray, stray_by_name
from cutwise.runtime import memory, sealed

_COMPRESSIONS = {b"\x1f\x8b": "gzip", b"BZh": "bz2", b"\xfd7zXZ\x00": "lzma"}
_DAMAGE = (OSError, EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, NotImplementedError, ValueError)
_HEAD_BYTES = 4096
_CHUNK_BYTES = 2**23
# A file that is read whole is held as bytes, as text and as columns.
_COPIES = 5


class Stream:
    """Bytes whose start can be looked at, and whose amount is limited."""

    def __init__(self, source: Source, raw: IO[bytes], allowance: "_Allowance", *, is_on_disk: bool) -> None:
        self.source, self.is_on_disk, self.raw = source, is_on_disk, raw
        self._allowance = allowance
        self._unread = b""
        self.head = self._unread = self.read(_HEAD_BYTES)

    def read(self, size: int) -> bytes:
        start, self._unread = self._unread[:size], self._unread[size:]
        # Asking for more than a file has would allocate it all the same.
        size = min(size - len(start), self.source.size + 1) if self.is_on_disk else size - len(start)
        try:
            more = self.raw.read(size) if size else b""
        except CutwiseError:
            raise
        except _DAMAGE as error:
            raise _damaged(error) from None
        if not self.is_on_disk:
            self._allowance.spend(len(more))
        return start + more if start else more

    def whole(self) -> bytes:
        require_whole(self.source.size if self.is_on_disk else 0)
        return read_whole(iter(lambda: self.read(_CHUNK_BYTES), b""))

    def position(self) -> int:
        """How far the file on disk has been read."""
        return self._allowance.file.tell()


class _Allowance:
    def __init__(self, file: IO[bytes], size: int) -> None:
        self.file = file
        self.left = min(
            max(size_limits.UNPACKED_BYTES, size * size_limits.EXPANSION), size_limits.STREAMED_BYTES
        )

    def spend(self, size: int) -> None:
        self.check(size)
        self.left -= size

    def check(self, size: int) -> None:
        if size > self.left:
            raise CutwiseError(
                f"It unpacks to over {size_limits.EXPANSION} times its size, which no real data do. "
                "If it is sound, unpack it yourself and read the result."
            )


def require_whole(size: int) -> None:
    if size > size_limits.WHOLE_FILE_BYTES:
        raise CutwiseError(
            f"A file of this kind is read in one go, up to {size_limits.WHOLE_FILE_BYTES / 2**30:g} GB. "
            "Split it, or save the readings as a long table in CSV or Parquet."
        )
    memory.require(size * _COPIES, "Reading it", "Split it, or save it as a long table in CSV or Parquet.")


def read_whole(chunks: Iterator[bytes]) -> bytes:
    parts, size = [], 0
    for chunk in chunks:
        parts.append(chunk)
        require_whole(size := size + len(chunk))
    return b"".join(parts)


def _damaged(error: Exception) -> CutwiseError:
    cause = getattr(error, "strerror", None) or str(error) or "it ends too early"
    return CutwiseError(f"It is damaged or cut short ({cause}). Copy or download it again.")


def streams(source: Source) -> Iterator[Stream | Skipped]:
    """The file, or each file in it. A stream is open until the next one is asked for."""
    try:
        if source.size > size_limits.STREAMED_BYTES:
            raise CutwiseError(
                f"It has over {size_limits.STREAMED_BYTES / 2**40:g} TB. Split it into several files."
            )
        with open(source.file, "rb") as file:
            yield from _unpacked(source, lambda: file, _Allowance(file, source.size), 0)
    except OSError as error:
        yield Skipped(
            source.name, f"{error.strerror}. Check that it is there and that you may read it.", False
        )
    except CutwiseError as error:
        yield Skipped(source.name, str(error), False)


def _unpacked(
    source: Source, opener: Callable[[], IO[bytes]], allowance: _Allowance, depth: int
) -> Iterator[Stream | Skipped]:
    try:
        stream = Stream(source, opener(), allowance, is_on_disk=not depth)
        if kind := sealed.kind_of(stream.head):
            raise Stray(f"{kind.noun}, which is not read with other files or from an archive")
        module = next((name for magic, name in _COMPRESSIONS.items() if stream.head.startswith(magic)), None)
        is_zip = stream.head.startswith((b"PK\x03\x04", b"PK\x05\x06"))
        if module is None and not is_zip:
            yield stream
        elif depth >= size_limits.ARCHIVE_DEPTH:
            raise CutwiseError(
                f"It lies in archives over {size_limits.ARCHIVE_DEPTH} deep. Unpack the outer ones."
            )
        elif module is not None:
            yield from _unpacked(source, lambda: import_module(module).open(stream), allowance, depth + 1)
        else:
            yield from _members(stream, allowance, depth)
    except CutwiseError as error:
        yield Skipped(source.name, str(error), isinstance(error, Stray))
    except (*_DAMAGE, RuntimeError) as error:
        yield Skipped(source.name, str(_damaged(error)), False)


def _members(stream: Stream, allowance: _Allowance, depth: int) -> Iterator[Stream | Skipped]:
    source = stream.source
    packed = stream.raw if stream.is_on_disk else io.BytesIO(stream.whole())
    with zipfile.ZipFile(packed) as archive:
        members = sorted(
            (m for m in archive.infolist() if not m.is_dir()), key=lambda member: member.filename
        )
        names = {member.filename for member in members}
        allowance.check(sum(member.file_size for member in members))
        if len(members) > size_limits.FILES:
            raise CutwiseError(f"It holds over {size_limits.FILES:,} files. Unpack the ones that you need.")
        if "xl/workbook.xml" in names:
            packed.seek(0)
            yield Stream(source, packed, allowance, is_on_disk=stream.is_on_disk)
            return
        if "[Content_Types].xml" in names or "mimetype" in names:
            if source.base_name.lower().endswith((".ods", ".xlsb", ".xlsx")):
                raise CutwiseError("This kind of workbook is not read. Save it as .xlsx or CSV.")
            raise Stray("a document")
        for member in members:
            parts = [part for part in member.filename.replace("\\", "/").split("/") if part.strip(".")]
            inner = source._replace(name="/".join([source.name, *parts]), is_named=False, is_alone=False)
            hidden = any(part.startswith((".", "__MACOSX")) for part in parts)
            if reason := "a hidden or system file" if hidden else stray_by_name(inner.base_name):
                yield Skipped(inner.name, reason, True)
            elif member.flag_bits & 1:
                yield Skipped(inner.name, "It is locked with a password. Unpack the archive first.", False)
            else:
                yield from _unpacked(inner, lambda: archive.open(member), allowance, depth + 1)  # noqa: B023
