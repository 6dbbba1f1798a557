"""Which encoding a text file has."""

import codecs
import re

from cycles.readers.tables.labels import known_words
from hevcommon.errors import InputError

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_COMMON_CODE_PAGES = ("cp1252", "gb18030", "cp932", "cp1251", "cp1250", "cp949", "big5")
_SAMPLE_BYTES = 65_536


def _code_page(sample: bytes) -> str:
    from charset_normalizer import from_bytes

    # Thousands of digits would drown the few words that tell code pages apart.
    words = b"\n".join([line for line in sample.splitlines() if not line.isascii()][:20])
    detected = [match.encoding for match in from_bytes(words) if "utf" not in match.encoding]
    # Lone accents and degree signs are too little for the detector, and mostly Western.
    likely = detected if re.search(rb"[\x80-\xff]{3}", words) else []
    return max(
        [*likely, *_COMMON_CODE_PAGES], key=lambda page: known_words(words.decode(page, "replace"))
    )


def _encoding(data: bytes) -> str:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    sample = data[:_SAMPLE_BYTES]
    for encoding, high_bytes in (("utf-16-le", sample[1::2]), ("utf-16-be", sample[::2])):
        if 2 * high_bytes.count(0) > len(high_bytes) > sample.count(0) - high_bytes.count(0) and (
            b"\0\0\0" not in sample[:100]
        ):
            return encoding
    try:
        codecs.getincrementaldecoder("utf-8")().decode(sample)
    except UnicodeDecodeError:
        return _code_page(sample)
    return "utf-8"


def text_encoding(data: bytes) -> str:
    """The encoding to read the bytes with. Bytes that are not text are refused."""
    encoding = _encoding(data)
    sample = data[:_SAMPLE_BYTES].decode(encoding, "replace").rstrip("\0")
    if len(re.findall(r"[\x00-\x08]", sample)) > len(sample) / 200:
        raise InputError("it is not text, xlsx, MAT or GPX; export it as CSV")
    return encoding
