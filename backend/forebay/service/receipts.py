"""Makes a repeated request harmless: the second gets the answer that the first got."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from sqlalchemy.orm import Session

from forebay.errors import InputError
from forebay.service.rows import latest
from forebay.store.database import Database
from forebay.store.tables import ReceiptRow


@dataclass(frozen=True)
class Receipt:
    key: str
    fingerprint: str  # of the request


def once(
    database: Database, who: str, receipt: Receipt | None, action: Callable[[Session], dict[str, Any]]
) -> dict[str, Any]:
    with database.writing(who) as session:
        if receipt is None:
            return action(session)
        if earlier := latest(session, ReceiptRow, ReceiptRow.key == receipt.key):
            if earlier.fingerprint != receipt.fingerprint:
                raise InputError("Idempotency-Key", "This key was used for a different request. Use a new one.")
            return earlier.answer
        answer = action(session)
        session.add(ReceiptRow(key=receipt.key, fingerprint=receipt.fingerprint, answer=answer))
        return answer
