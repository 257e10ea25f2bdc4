"""What routes ask for, in the API and on the pages alike: the database, and the request's content."""

import hashlib
import json
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Annotated, Any

from fastapi import Depends, Header, HTTPException, Query, Request
from sqlalchemy.orm import Session
from starlette.concurrency import run_in_threadpool
from starlette.datastructures import UploadFile

from forebay.errors import InputError
from forebay.files import MOST_BYTES, parse_document
from forebay.service.forecasts import Upload
from forebay.service.receipts import Receipt
from forebay.service.rows import MOST_ID
from forebay.store.database import Database


async def _database(request: Request) -> Database:
    database: Database = request.app.state.database
    return database


Store = Annotated[Database, Depends(_database)]


def _reading(database: Store) -> Iterator[Session]:
    with database.reading() as session:
        yield session


Reader = Annotated[Session, Depends(_reading, scope="function")]
Before = Annotated[int | None, Query(ge=1, le=MOST_ID, description="Only ids under this one.")]
Limit = Annotated[int, Query(ge=1, le=200)]
OfSystem = Annotated[int | None, Query(ge=1, le=MOST_ID, description="Only those of this system.")]


@dataclass(frozen=True)
class Submission:
    """A JSON body, or a form's fields and its file."""

    fields: dict[str, Any]
    upload: Upload | None

    def document(self) -> dict[str, Any]:
        return parse_document(self.upload.content, self.upload.name) if self.upload else self.fields


async def _submission(request: Request) -> Submission:
    media_type = request.headers.get("content-type", "").partition(";")[0].strip().lower()
    if media_type == "application/json":
        return Submission(await run_in_threadpool(parse_document, await request.body(), "body.json"), None)
    if media_type != "multipart/form-data":
        raise HTTPException(415, "Send application/json, or multipart/form-data with a `file`.")
    async with request.form(max_files=1, max_part_size=MOST_BYTES) as form:
        file = form.get("file")
        if not isinstance(file, UploadFile):
            raise InputError("file", "Choose a file.")
        fields = {name: value for name, value in form.items() if name != "file" and value != ""}
        return Submission(fields, Upload(file.filename or "file", await file.read()))


Body = Annotated[Submission, Depends(_submission)]


def _receipt(
    request: Request,
    body: Body,
    idempotency_key: Annotated[
        str | None, Header(max_length=200, description="A request that repeats a key gets the first one's answer.")
    ] = None,
) -> Receipt | None:
    if not idempotency_key:
        return None
    digest = hashlib.sha256(json.dumps([request.url.path, request.url.query, body.fields], sort_keys=True).encode())
    digest.update(body.upload.content if body.upload else b"")
    return Receipt(idempotency_key, digest.hexdigest())


Retry = Annotated[Receipt | None, Depends(_receipt)]
