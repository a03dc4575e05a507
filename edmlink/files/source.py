"""Reading a user's file, and decoding its text."""

import codecs
from dataclasses import dataclass
from pathlib import Path

from edmlink.messages import UserError

_SQLITE = b"SQLite format 3\0"
_MARKS = (
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def _read_bytes(path: Path, limit: int = -1) -> bytes:
    if path.is_dir():
        raise UserError(f"{path}: this is a folder. Name a file in it.")
    try:
        with path.open("rb") as file:
            return file.read(limit)
    except FileNotFoundError:
        raise UserError(f"{path}: there is no such file. Check its name and folder.") from None
    except OSError as error:
        raise UserError(
            f"{path}: cannot be read ({error.strerror}). Close any program that has it open."
        ) from None


def is_database(path: Path) -> bool:
    return path.is_file() and _read_bytes(path, len(_SQLITE)) == _SQLITE


@dataclass(frozen=True)
class Source:
    """A file's content, with the name by which messages call it."""

    name: str
    content: bytes

    @classmethod
    def read(cls, path: Path) -> "Source":
        return cls(str(path), _read_bytes(path))

    def text(self) -> str:
        for encoding in self._encodings():
            try:
                text = self.content.decode(encoding)
            except UnicodeError:
                continue
            if "\0" not in text:
                return text
        if self.content.startswith((b"PK\3\4", b"\xd0\xcf\x11\xe0")):
            raise UserError(f"{self.name}: workbooks cannot be read. Save the sheet as CSV.")
        raise UserError(f"{self.name}: this is not a text file. Save it as UTF-8 text.")

    def _encodings(self) -> list[str]:
        for mark, encoding in _MARKS:
            if self.content.startswith(mark):
                return [encoding]
        if self.content[:2].count(0) == 1:
            return ["utf-16-be" if self.content[0] == 0 else "utf-16-le"]
        # The Turkish code page differs from the Western one only in letters, never in numbers.
        return ["utf-8", "cp1254", "cp1252"]
