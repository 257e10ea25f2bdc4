"""From bytes to the text of a table: legacy code pages, and files that are no table."""

import re

from forebay.errors import InputError
from forebay.files import NotUnicodeError, decode

_NO_TABLE = {
    r"<(!doctype html|html|head|body)|<.*<html": "an HTML web page, perhaps an error page. Download the table again",
    r"<[?!a-z][^,;\t]*>": "XML, not a table. Export the flows as CSV",
    r'\{\s*["}]|\[\s*[\[{"\]]': "JSON, not a table. Export the flows as CSV",
    r"\{\\rtf": "rich text, not a table. Save it as plain text",
}
# Polish and Czech letters of Windows-1250 fall on signs of Windows-1252 that never stand in a word.
_CENTRAL = re.compile(
    rb"[\x8d\x8f\x9d\x9f]|[\xa3\xa5\xaf\xb3\xb9\xbe\xbf][a-z]|[a-z]{2}[\xb9\xbf]|[A-Za-z][a-su-z]\xb3|\x8c[a-z]"
)
_UTF8_LETTER = re.compile(rb"[a-z][\xc2-\xc5][\x80-\xbf]|[\xc3-\xc5][\x80-\xbf][a-z]")
_CYRILLIC = re.compile(rb"[\xc0-\xff]{4}")


def table_text(data: bytes, name: str, warnings: list[str]) -> str:
    try:
        text = decode(data, name)
    except NotUnicodeError:
        if _UTF8_LETTER.search(data[:100_000]):
            raise  # damaged, or pieced together from two encodings
        # Digits are the same in all of these, so a wrong guess can spoil a name but never a value.
        page = 1251 if _CYRILLIC.search(data) else 1250 if _CENTRAL.search(data) else 1252
        text = data.decode(f"cp{page}", "replace").rstrip("\x1a")
        warnings.append(f"The file is not UTF-8 and is read as Windows-{page}. Check the letters in the column names.")
    head = text.lstrip()[:2000]
    if not head:
        raise InputError(name, "The file is empty. It needs a header, then a time and a flow in each row.")
    for pattern, kind in _NO_TABLE.items():
        if re.match(pattern, head, re.IGNORECASE | re.DOTALL):
            raise InputError(name, f"This is {kind}.")
    return text
