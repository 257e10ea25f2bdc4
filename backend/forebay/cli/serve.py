"""`forebay serve`."""

import socket
from pathlib import Path

import uvicorn
from alembic.util import CommandError
from pydantic import ValidationError
from sqlalchemy.exc import SQLAlchemyError

from forebay.api.guard import is_loopback
from forebay.app import create_app
from forebay.config import Config
from forebay.documents import describe
from forebay.errors import InputError
from forebay.service.examples import load_examples
from forebay.store.database import Database
from forebay_worker.pool import Pool


def run_server(host: str, port: int, data_dir: Path | None, examples: bool) -> None:
    config = _config(data_dir)
    with _listen(host, port) as listener:
        database = _open(config)
        if examples:
            load_examples(database)
        with Pool(database, config.workers):
            app = create_app(database, stopping=lambda: server.should_exit)
            server: uvicorn.Server = uvicorn.Server(
                uvicorn.Config(app, log_level="warning", timeout_graceful_shutdown=3)
            )
            name = f"[{host}]" if ":" in host else host
            print(f"Forebay is at http://{name}:{listener.getsockname()[1]}/  (Ctrl-C stops it)", flush=True)
            server.run([listener])


def _config(data_dir: Path | None) -> Config:
    try:
        return Config(data_dir=data_dir) if data_dir else Config()
    except ValidationError as error:
        fault = describe(error.errors()[0])
        raise InputError(f"FOREBAY_{fault.where.upper()}", fault.message) from None


def _listen(host: str, port: int) -> socket.socket:
    if not is_loopback(host):
        raise InputError("--host", f"Forebay has no sign-in, so it serves on loopback alone, not on {host}.")
    try:
        listener = socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET)
    except OSError as error:
        raise InputError("--port", f"Can't listen on port {port}: {error.strerror}. Choose another.") from None
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


def _open(config: Config) -> Database:
    where = "FOREBAY_DATABASE_URL" if config.database_url else str(config.data_dir)
    if config.url in ("sqlite://", "sqlite:///", "sqlite:///:memory:"):
        raise InputError(where, "Workers can't share a database in memory. Name a file.")
    try:
        database = Database(config.url)
        database.migrate()
    except CommandError:
        raise InputError(where, "The database was made by a later version of Forebay. Upgrade Forebay.") from None
    except (OSError, ImportError, SQLAlchemyError) as error:
        raise InputError(where, f"Can't open the database: {getattr(error, 'orig', error)}") from None
    return database
