"""Connections, transactions and migrations."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from sqlalchemy import Connection, create_engine, event
from sqlalchemy.orm import Session

from forebay.bundled import bundled


class Database:
    def __init__(self, url: str) -> None:
        self.url = url
        self.engine = create_engine(url, pool_size=10, max_overflow=40)
        self._writer = self.engine.execution_options(writes=True)
        if self.engine.dialect.name == "sqlite":
            Path(self.engine.url.database or "").parent.mkdir(parents=True, exist_ok=True)
            event.listen(self.engine, "connect", _set_up_sqlite)
            event.listen(self.engine, "begin", _begin_in_sqlite)

    @contextmanager
    def reading(self) -> Iterator[Session]:
        with Session(self.engine) as session:
            yield session

    @contextmanager
    def writing(self, who: str = "Forebay") -> Iterator[Session]:
        """A transaction that commits at its end, unless an exception ends it. The log puts what it does to `who`."""
        with Session(self._writer, expire_on_commit=False, info={"who": who}) as session, session.begin():
            yield session

    def migrate(self, revision: str = "head") -> None:
        from alembic import command, config  # Workers never need it.

        alembic = config.Config()
        alembic.set_main_option("script_location", str(bundled("migrations")).replace("%", "%%"))
        with self._writer.begin() as connection:
            alembic.attributes["connection"] = connection
            command.upgrade(alembic, revision)

    def close(self) -> None:
        self.engine.dispose()


def _set_up_sqlite(connection: Any, _: object) -> None:
    connection.isolation_level = None  # The driver must not begin transactions in its own way.
    for pragma in "busy_timeout = 30000", "journal_mode = WAL", "foreign_keys = ON":
        connection.execute(f"PRAGMA {pragma}")


def _begin_in_sqlite(connection: Connection) -> None:
    # A transaction that reads and then writes fails at once if another wrote between. A writer from the start waits.
    connection.exec_driver_sql("BEGIN IMMEDIATE" if connection.get_execution_options().get("writes") else "BEGIN")
