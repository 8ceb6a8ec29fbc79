"""Turn the bytes of a text file into text with plain line ends."""

import codecs
import re

from hstar_bayes._spelling import option
from hstar_bayes.errors import DataError

# UTF-32 comes first because its little-endian mark starts with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
)
_CODE_PAGES = ["cp1250", "cp1251", "cp1252", "cp1253", "cp1255", "cp1256", "cp874", "cp932", "cp949"]
_CODE_PAGES += ["gb18030", "big5", "euc_jp", "koi8_r", "mac_roman", "cp850"]
# A word of three or more high bytes and no Latin letter, or two Shift JIS characters in a row.
_OTHER_SCRIPT = re.compile(
    rb"(?<![A-Za-z\x80-\xff])[\x80-\xff]{3,}(?![A-Za-z\x80-\xff])|(?:[\x81-\x9f][\x40-\xfc]){2}"
)
_CONTROL = re.compile("[\x01-\x08\x0e-\x19]")
_MARKUP = re.compile(r'\s*(<(!doctype|html|\?xml|table)|\[?\s*\{\s*"|%PDF-|\{\\rtf)', re.IGNORECASE)
LINE_END = re.compile("\r\r\n|\r\n?|\n")
_NOT_A_TABLE = "this is not a table in a known format (delimited text, Excel, Parquet, SPSS or Stata)"
_SAMPLE = 65_536  # characters; a binary file or a code page shows itself well within these


def check_encoding(encoding: str) -> None:
    """Refuse a name that is not that of a text encoding."""
    try:
        "a".encode(encoding)
    except (LookupError, TypeError, ValueError):
        raise ValueError(f"encoding must be a name such as 'utf-8' or 'cp1252'; got {encoding!r}") from None


def decode(content: bytes | str, encoding: str | None, notes: list[str]) -> str:
    """Return the text, without byte-order marks and with every line ending in a line feed."""
    text = content if isinstance(content, str) else to_text(content, encoding, notes)[0]
    text = text.replace("\ufeff", "").rstrip("\x00\x1a")
    control = _CONTROL.search(text, 0, _SAMPLE)
    if (at := control.start() if control else text.find("\x00")) >= 0:
        line = text.count("\n", 0, at) + 1
        raise DataError(
            f"line {line} has the control character {text[at]!r}, so either the file is damaged or "
            f"{_NOT_A_TABLE}; if it is text, name its encoding with {option('encoding')}"
        )
    if _MARKUP.match(text, 0, 1000):
        raise DataError(f"{_NOT_A_TABLE}; save it as CSV or .xlsx")
    if "\r" in text:
        plain = text.replace("\r\n", "\n")
        text = LINE_END.sub("\n", text) if "\r" in plain else plain
    return text if "\n" in text else text.replace("\x85", "\n").replace("\u2028", "\n")


def to_text(content: bytes, encoding: str | None, notes: list[str]) -> tuple[str, str]:
    """Return the text with its marks and line ends as they are, and the encoding that was used."""
    marked = next((name for mark, name in _MARKS if content.startswith(mark)), None)
    known = encoding or marked or _wide_encoding(content[:4096])
    try:
        return content.decode(known or "utf-8"), known or "utf-8"
    except UnicodeError as error:
        if known:
            raise DataError(
                f"the file is not valid {known} text (at byte {getattr(error, 'start', 0):,}); "
                f"name its encoding with {option('encoding')}"
            ) from None
    for guess in _code_pages(content):
        try:
            text = content.decode(guess)
        except UnicodeError:
            continue
        notes.append(
            f"The file is not UTF-8 and was read as {guess}. "
            f"If names look wrong, give its encoding with {option('encoding')}."
        )
        return text, guess
    raise DataError(f"{_NOT_A_TABLE}; if it is text, name its encoding with {option('encoding')}")


def _wide_encoding(start: bytes) -> str | None:
    """Recognise UTF-16 and UTF-32 without a mark: digits and separators have zero high bytes."""
    start = start.rstrip(b"\x00") + b"\x00"
    # A place is zero if over half of its bytes are, which allows for names in other scripts.
    zeros = [start[place::4].count(0) > max(len(start) / 8, 1) for place in range(4)]
    return {
        (False, True, False, True): "utf-16-le",
        (True, False, True, False): "utf-16-be",
        (False, True, True, True): "utf-32-le",
        (True, True, True, False): "utf-32-be",
    }.get((zeros[0], zeros[1], zeros[2], zeros[3]))


def _code_pages(content: bytes) -> list[str]:
    """List legacy encodings to try, the likeliest first."""
    if b"\x00" in content[:_SAMPLE].rstrip(b"\x00"):
        return []
    first = re.search(rb"[\x80-\xff]", content)
    start = content.rfind(b"\n", 0, first.start()) + 1 if first else 0
    sample = b"\n".join(line for line in content[start : start + _SAMPLE].splitlines() if not line.isascii())
    # Statistical detection goes astray on a few accents in a sea of digits, which is what Western files are.
    if not _OTHER_SCRIPT.search(sample):
        return ["cp1252", "mac_roman"]
    from charset_normalizer import from_bytes

    return [match.encoding for match in from_bytes(sample, cp_isolation=_CODE_PAGES)] + ["cp1252"]
