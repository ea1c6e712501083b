"""The user's choices about files, on top of those about tables."""

import codecs
import re
from dataclasses import dataclass

from cutwise.cohort.rules import Rules
from cutwise.errors import CutwiseError


@dataclass(frozen=True, kw_only=True)
class Options(Rules):
    format: str | None = None
    encoding: str | None = None
    sheet: str | None = None
    same_id: str | None = None
    id_from: str | None = None
    id_pattern: str | None = None
    skip_unreadable: bool = False

    def __post_init__(self) -> None:
        super().__post_init__()
        self._choose("same_id", ("merge", "separate"))
        self._choose("id_from", ("name", "folder"))
        if sum(choice is not None for choice in (self.id, self.id_from, self.id_pattern)) > 1:
            raise CutwiseError("--id, --id-from and --id-pattern each say where the ids are. Give only one.")
        try:
            re.compile(self.id_pattern or "")
        except (re.error, TypeError) as error:
            raise CutwiseError(
                f"--id-pattern {self.id_pattern!r} is not a regular expression: {error}."
            ) from None
        if self.encoding is not None:
            try:
                "".encode(self.encoding)
                object.__setattr__(self, "encoding", codecs.lookup(self.encoding).name)
            except (LookupError, TypeError, ValueError):
                raise CutwiseError(
                    f"--encoding {self.encoding!r} is not known. Give a name such as utf-8 or cp1252."
                ) from None

    @property
    def ids_from_paths(self) -> bool:
        return self.id_from is not None or self.id_pattern is not None

    @property
    def merges(self) -> bool:
        """Whether the same id in two files is one person."""
        return self.same_id == "merge" or (self.same_id is None and self.ids_from_paths)
