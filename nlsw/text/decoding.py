"""Bytes to text, whatever the editor or spreadsheet that saved them."""

import codecs
import re

UNDECODED = "\ufffd"
_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]


def decode(content: bytes) -> str:
    """Text with plain newlines. Bytes of an unknown code page become `UNDECODED`."""
    encoding = next((name for mark, name in _MARKS if content.startswith(mark)), "utf-8")
    if encoding == "utf-8" and b"\0" in content[:2]:
        encoding = "utf-16-be" if content[0] == 0 else "utf-16-le"
    text = content.decode(encoding, errors="replace").replace("\ufeff", "")
    return re.sub(r"\r+\n?", "\n", text).rstrip("\x1a\0")
