"""All that differs between SQLite and PostgreSQL. On both, a reader sees one moment, and deeds take turns."""

import sqlite3
import time
from collections.abc import Iterator
from contextlib import closing
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from sqlalchemy import URL, Connection, Engine, create_engine, event, func, make_url, select
from sqlalchemy.orm import Session

BUSY_SECONDS = 30
POLL, SQLITE_POLL = 0.1, 0.02  # seconds
TURN = 0x666F7265626179  # PostgreSQL's advisory lock on writing: "forebay"
# A machine that loses power says no goodbye. These end the wait for it, on either side.
ABANDONED = "SELECT set_config('idle_in_transaction_session_timeout', '60s', true)"
PATIENCE = {"connect_timeout": "5", "keepalives_idle": "10", "keepalives_interval": "3", "tcp_user_timeout": "20000"}


def engine_for(address: str) -> Engine:
    url = make_url(address)
    if url.get_backend_name() in ("postgres", "postgresql"):
        return _postgresql(url)
    if url.get_backend_name() != "sqlite":
        raise ValueError("Its address should begin with postgresql:// or sqlite:///")
    if url.database in (None, "", ":memory:"):
        raise ValueError("Workers can't share a database in memory. Name a file")
    return _sqlite(url)


def clock(session: Session) -> datetime:
    """The database's time, by which leases run, so that the clocks of the machines need not agree."""
    if session.get_bind().dialect.name == "sqlite":
        return datetime.now(UTC)
    now: datetime = session.execute(select(func.clock_timestamp())).scalar_one()
    return now


def changes(engine: Engine, at_least_every: float) -> Iterator[None]:
    """Yields when the database may have changed. SQLite tells that for next to nothing, and PostgreSQL does not."""
    while engine.dialect.name != "sqlite":
        yield
        time.sleep(POLL)
    with closing(engine.raw_connection()) as connection:
        cursor, seen, due = connection.cursor(), None, 0.0
        while True:
            cursor.execute("PRAGMA data_version")
            if (version := cursor.fetchall()) != seen or time.monotonic() > due:
                seen, due = version, time.monotonic() + at_least_every
                yield
            time.sleep(SQLITE_POLL)


def _postgresql(url: URL) -> Engine:
    engine = create_engine(
        url.set(drivername="postgresql+psycopg", query={**PATIENCE, **url.query}),
        pool_size=5,
        max_overflow=10,
        pool_pre_ping=True,
        hide_parameters=True,
        client_encoding="utf8",
        isolation_level="REPEATABLE READ",
    )

    @event.listens_for(engine, "begin")
    def begin(connection: Connection) -> None:
        if writes := connection.get_execution_options().get("writes"):
            connection.exec_driver_sql("SET TRANSACTION ISOLATION LEVEL READ COMMITTED")
            connection.exec_driver_sql(ABANDONED + f", pg_advisory_xact_lock({TURN})" * (writes == "in turn"))

    return engine


def _sqlite(url: URL) -> Engine:
    Path(url.database or "").parent.mkdir(0o700, parents=True, exist_ok=True)
    engine = create_engine(url, pool_size=10, max_overflow=40, hide_parameters=True)

    @event.listens_for(engine, "connect")
    def set_up(connection: Any, _: object) -> None:
        connection.isolation_level = None  # The driver must not begin transactions in its own way.
        connection.execute(f"PRAGMA busy_timeout = {1000 * BUSY_SECONDS}")
        connection.execute("PRAGMA foreign_keys = ON")
        _write_ahead(connection)

    @event.listens_for(engine, "begin")
    def begin(connection: Connection) -> None:
        # A transaction that reads and then writes fails at once if another wrote between. This one waits.
        connection.exec_driver_sql("BEGIN IMMEDIATE" if connection.get_execution_options().get("writes") else "BEGIN")

    return engine


def _write_ahead(connection: sqlite3.Connection) -> None:
    """Of two processes that open a new file at once, SQLite refuses one without waiting."""
    deadline = time.monotonic() + BUSY_SECONDS
    while True:
        try:
            connection.execute("PRAGMA journal_mode = WAL")
        except sqlite3.OperationalError as error:
            if error.sqlite_errorcode != sqlite3.SQLITE_BUSY or time.monotonic() > deadline:
                raise
            time.sleep(0.02)
        else:
            return
