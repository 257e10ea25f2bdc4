"""From bytes to the text of a table, refusing files that are no table."""

import re

from forebay.code_pages import guessed_text
from forebay.errors import InputError

_NO_TABLE = {
    r"<(!doctype html|html|head|body)|<.*<html": "an HTML web page, perhaps an error page. Download the table again",
    r"<[?!a-z][^,;\t]*>": "XML, not a table. Export the flows as CSV",
    r'\{\s*["}]|\[\s*[\[{"\]]': "JSON, not a table. Export the flows as CSV",
    r"\{\\rtf": "rich text, not a table. Save it as plain text",
}


def table_text(data: bytes, name: str, warnings: list[str]) -> str:
    text = guessed_text(data, name, warnings, "column names")
    head = text.lstrip()[:2000]
    if not head:
        raise InputError(name, "The file is empty. It needs a header, then a time and a flow in each row.")
    for pattern, kind in _NO_TABLE.items():
        if re.match(pattern, head, re.IGNORECASE | re.DOTALL):
            raise InputError(name, f"This is {kind}.")
    return text
