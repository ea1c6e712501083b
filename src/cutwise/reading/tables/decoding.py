"""From bytes in any encoding, with any line ends, to blocks of whole lines in UTF-8."""

import codecs
import re
from collections.abc import Callable, Iterator

import numpy as np

from cutwise.errors import CutwiseError
from cutwise.reading.sources import size_limits

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_WINDOWS_PAGES = [f"cp{page}" for page in (*range(1250, 1258), 932, 949, 950)] + ["gbk"]
_CONTROLS = bytes(set(range(32)) - set(b"\t\n\r\x0c\x1a\x1b"))
_LINES_TO_STEP_BACK = 200


def wide_encoding(head: bytes) -> str | None:
    """UTF-16 or UTF-32, by the byte-order mark or else by every second byte being zero."""
    if marked := next((name for mark, name in _MARKS if head.startswith(mark)), None):
        return marked
    for name, zeros, letters in (("utf-16-le", head[1::2], head[::2]), ("utf-16-be", head[::2], head[1::2])):
        if zeros.count(0) > 0.9 * len(zeros) and letters.count(0) < 0.1 * len(letters):
            return name
    return None


def is_text(head: bytes) -> bool:
    controls = len(head) - len(head.translate(None, _CONTROLS))
    return controls <= 2 + len(head) // 40 or wide_encoding(head) is not None


class Decoder:
    def __init__(self, head: bytes, encoding: str | None) -> None:
        # A byte-order mark is surer than a flag that was meant for the other files of a folder.
        self._stated = wide_encoding(head) or (None if head.startswith(codecs.BOM_UTF8) else encoding)
        self.guess: str | None = None

    def blocks(self, read: Callable[[int], bytes], size: int) -> Iterator[bytes]:
        """Blocks of about `size` bytes, which do not end inside quotes."""
        wide = self._stated and codecs.getincrementaldecoder(self._stated)()
        rest, chunk, is_first = b"", read(size), True
        while chunk:
            following = read(size)
            if chunk.endswith(b"\r") and following and not wide:
                chunk, following = chunk[:-1], b"\r" + following
            if wide:
                try:
                    chunk = wide.decode(chunk, final=not following).encode()
                except UnicodeError:
                    raise CutwiseError(
                        f"It is not valid {self._stated} text. Check --encoding, or export the file again."
                    ) from None
            text = rest + chunk
            while is_first and text.startswith(codecs.BOM_UTF8):
                text = text[3:]
            pending = b"\r" if following and text.endswith(b"\r") else b""
            if b"\r" in text:
                text = _with_line_feeds(text.removesuffix(pending))
            end = _last_row_end(text) if following else len(text)
            rest, chunk, is_first = text[end:] + pending, following, False
            if len(rest) > size_limits.LINE_BYTES:
                raise CutwiseError("It has a line of several megabytes, so it is no table. Check the file.")
            if end:
                yield self._utf8(text[:end] if following else text.rstrip(b"\x1a\0"))

    def _utf8(self, block: bytes) -> bytes:
        if self._stated or block.isascii():
            return block
        try:
            block.decode()
        except UnicodeDecodeError:
            self.guess = self.guess or _code_page(block)
            if self.guess != "cp1252":
                return block.decode(self.guess, "backslashreplace").encode()
            # Letter by letter, so that an id is the same in lines that were saved in the two ways.
            text = block.decode("utf-8", "surrogateescape")
            return re.sub("[\udc80-\udcff]", _western_letter, text).encode()
        return block


def _with_line_feeds(text: bytes) -> bytes:
    codes = np.frombuffer(text, dtype=np.uint8)
    followers = codes.take(np.flatnonzero(codes == ord("\r")) + 1, mode="clip")
    if (followers == ord("\n")).all():
        return text.replace(b"\r", b"")  # Several times faster than replacing the pair.
    return text.replace(b"\r\n", b"\n").replace(b"\r", b"\n")


def _western_letter(found: re.Match[str]) -> str:
    return bytes([ord(found[0]) - 0xDC00]).decode("cp1252", "backslashreplace")


def _code_page(block: bytes) -> str:
    """Western text has single accented letters, where other scripts have runs of high bytes."""
    if not re.search("[\udc80-\udcff]{3}", block.decode("utf-8", "surrogateescape")):
        return "cp1252"
    from charset_normalizer import from_bytes

    words = list(dict.fromkeys(re.findall(rb"[\x80-\xff][^\t\n,;\"]*", block[: 2**20]) or [block[:4096]]))
    best = from_bytes(b" ".join(words[:500]), cp_isolation=_WINDOWS_PAGES).best()
    return "cp1252" if best is None else best.encoding


def _last_row_end(text: bytes) -> int:
    last = end = text.rfind(b"\n") + 1
    quotes = text.count(b'"', 0, end) if b'"' in text else 0
    for _ in range(_LINES_TO_STEP_BACK):
        if quotes % 2 == 0:
            return end or last
        start = text.rfind(b"\n", 0, end - 1) + 1
        quotes, end = quotes - text.count(b'"', start, end), start
    return last  # A stray quote, such as an inch mark, opens nothing.
