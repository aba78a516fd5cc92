"""Bytes to text, however the file was saved."""

import codecs
import re
from dataclasses import dataclass
from pathlib import Path

from yearclass.errors import InputError, suggest
from yearclass.inputs import limits

# UTF-32 comes first because its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_FOREIGN = {
    b"PK\x03\x04": "a zip archive or a workbook",
    b"\xd0\xcf\x11\xe0": "an old-style or password-protected Office file",
    b"%PDF": "a PDF",
    b"\x1f\x8b": "a gzip archive",
    b"\x89HDF": "a netCDF file",
    b"{\\rtf": "rich text",
}
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x1f]")
# What another code page looks like when read as Windows-1252: runs of accents, or symbols inside words.
_NOT_WESTERN = re.compile(r"[À-ÿ]{3}|[ÂÃ][^\x00-\x7fÀ-ÿ]|[ƒˆ˜¤¦¨¬¯¸ŸŽž]|[‚„†‡‰‹›¢£¥§©®±¶¹²³¼½¾][^\W\d]")
_DECLARED = re.compile(rb"""(?:^|[\r\n])[ \t]*encoding[ \t]*=[ \t]*["']([\w-]{1,40})["']""")


@dataclass(frozen=True)
class Decoded:
    text: str
    encoding: str
    doubtful: bool = False  # the code page is a guess, so only the ASCII in the text can be trusted


def read_text(path: Path) -> str:
    """A model file as text with "\\n" line ends. It may state its own code page: `encoding = "cp1251"`."""
    data = read_bytes(path, limits.MAX_MODEL_BYTES)
    declared = _DECLARED.search(data)
    decoded = decode(data, str(path), declared[1].decode() if declared else None)
    if decoded.doubtful:
        for number, line in enumerate(decoded.text.split("\n"), 1):
            if not line.isascii() and not line.lstrip().startswith("#"):
                raise InputError(f"{path}, line {number}: {unknown_encoding(decoded.encoding)}")
    return decoded.text.replace("\u00a0", " ")  # comes with text copied from a web page, and TOML refuses it


def unknown_encoding(guess: str) -> str:
    return (
        "this is not UTF-8, and its code page cannot be told for certain. Save the file as UTF-8, "
        f'or name the code page at the top of the model file, as in encoding = "{guess}" (a guess).'
    )


def read_bytes(path: Path, limit: int = limits.MAX_FILE_BYTES) -> bytes:
    path = Path(path)
    try:
        if path.is_dir():
            raise InputError(f"{path}: this is a folder. Name a file.")
        if not path.exists():
            raise InputError(f"{path}: there is no such file. {_nearest_file(path)}")
        if not path.is_file():
            raise InputError(f"{path}: this is a device or a pipe. Name an ordinary file.")
        limits.require("bytes", path.stat().st_size, limit, str(path))
        return path.read_bytes()
    except InputError:
        raise
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: cannot be read: {getattr(error, 'strerror', None) or error}.") from None


def decode(data: bytes, name: str, encoding: str | None = None) -> Decoded:
    """A byte-order mark or valid UTF-8 outranks `encoding`, since one setting serves all the files of a model."""
    for start, what in _FOREIGN.items():
        if data.startswith(start):
            raise InputError(f"{name}: this is {what}, not plain text. Save it as text (CSV for a table) in UTF-8.")
    doubtful = False
    chosen = _evident_encoding(data) or encoding
    if chosen is None:
        chosen, doubtful = _guess_code_page(data)
    try:
        text = data.decode(chosen, errors="replace" if doubtful else "strict")
    except LookupError:
        raise InputError(f'{name}: encoding = "{chosen}" is unknown. Use a name such as "cp1252" or "utf-8".') from None
    except ValueError as error:
        line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise InputError(
            f"{name}, line {line}: this is not valid {chosen}. Save the file again as UTF-8, "
            "or set the right encoding at the top of the model file."
        ) from None
    # Joined files keep their marks, and DOS ends a file with Ctrl-Z.
    text = re.sub(r"\r\r\n|\r\n?", "\n", text.replace("\ufeff", "").rstrip("\x1a"))
    if control := _CONTROL.search(text):
        line = text.count("\n", 0, control.start()) + 1
        raise InputError(f"{name}, line {line}: this is binary data, not text. Save the file as text in UTF-8.")
    return Decoded(text, chosen, doubtful)


def _evident_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:4096]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 and min(even, odd) < len(head) / 16:
        return "utf-16-be" if even > odd else "utf-16-le"
    try:
        data.decode("utf-8")
    except UnicodeDecodeError:
        return None
    return "utf-8"


def _guess_code_page(data: bytes) -> tuple[str, bool]:
    """The likeliest code page, and whether it is in doubt. Statistics need more letters than a table has."""
    western = data.decode("cp1252", errors="replace")
    if "\ufffd" not in western and not _NOT_WESTERN.search(western):
        return "cp1252", False
    from charset_normalizer import from_bytes

    words = b" ".join(word for word in re.split(rb"[\r\n,;\t]", data[:200_000]) if not word.isascii())
    pages = ["cp1250", "cp1251", "cp1252", "cp1253", "cp1254", "cp1257", "cp850", "mac_roman", "cp932", "gbk", "cp949"]
    best = from_bytes(words[:4096], cp_isolation=pages).best()
    return (best.encoding if best else "cp1252"), True


def _nearest_file(path: Path) -> str:
    siblings = sorted(other.name for other in path.parent.glob("*") if other.suffix.lower() == path.suffix.lower())
    return suggest(path.name, siblings) if 0 < len(siblings) <= 20 else "Check the name and the folder."
