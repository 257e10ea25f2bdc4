"""Throwaway PostgreSQL and Redis servers on free loopback ports, for the tests and the benchmarks."""

import os
import secrets
import shutil
import signal
import socket
import subprocess
import tempfile
import time
from pathlib import Path
from urllib.parse import quote

import psycopg
import redis

PATIENCE = 120  # seconds. It only ends a test that hangs, and leaves room for Numba to compile on a busy machine.


def until(condition):
    """Waits until a function returns something true, and returns that. The longer it takes, the less it asks."""
    began = time.monotonic()
    while not (found := condition()):
        waited = time.monotonic() - began
        assert waited < PATIENCE, "What was waited for has not come."
        time.sleep(min(0.02 + waited / 10, 0.3))
    return found


def free_port():
    """Under the range from which systems pick the ports of clients, so that it stays free while its server restarts."""
    while True:
        try:
            with socket.create_server(("127.0.0.1", port := 15_000 + secrets.randbelow(15_000))):
                return port
        except OSError:
            continue


class Throwaway:
    """A server in a folder of its own, which can be stopped and started again on its port."""

    user = None

    def __init__(self):
        self.port, self.folder, self.process = free_port(), Path(tempfile.mkdtemp(prefix="forebay-server-")), None

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_):
        self.stop()
        shutil.rmtree(self.folder)

    def start(self):
        with (self.folder / "log").open("a") as log:
            self.process = subprocess.Popen(self.command, cwd=self.folder, stdout=log, stderr=log, user=self.user)
        until(lambda: self.process.poll() is not None or self.answers())
        assert self.process.poll() is None, (self.folder / "log").read_text()

    def stop(self):
        """At once, and with nothing saved."""
        self.process.send_signal(self.ending)
        self.process.wait()


class Postgres(Throwaway):
    ending = signal.SIGQUIT
    user = "nobody" if os.geteuid() == 0 else None  # It refuses to run as root.

    def __init__(self, name="forebay", password=None, durable=False):
        super().__init__()
        self.name, self.password = name, password or secrets.token_hex(8)
        (self.folder / "password").write_text(self.password)
        if self.user:
            shutil.chown(self.folder, self.user)
            (self.folder / "password").chmod(0o644)
        options = f"-D data -U {name} --pwfile password -A scram-sha-256 -E UTF8 --locale C --no-sync".split()
        subprocess.run([_program("initdb"), *options], cwd=self.folder, user=self.user, capture_output=True, check=True)
        self.command = [_program("postgres"), "-D", "data", "-h", "127.0.0.1", "-p", str(self.port), "-k", ""]
        self.command += ["-c", "timezone=Asia/Kathmandu", *["-F"] * (not durable)]  # Nothing may count on UTC.

    def url(self, database):
        return f"postgresql://{self.name}:{quote(self.password, safe='')}@127.0.0.1:{self.port}/{database}"

    def answers(self):
        try:
            psycopg.connect(self.url("postgres")).close()
        except psycopg.OperationalError:
            return False
        return True

    def new_database(self, name=None):
        """The address of an empty database."""
        name = name or f"test_{secrets.token_hex(6)}"
        with psycopg.connect(self.url("postgres"), autocommit=True) as connection:
            connection.execute(f"CREATE DATABASE {name}")
        return self.url(name)


class Redis(Throwaway):
    ending = signal.SIGKILL

    def __init__(self, command=("redis-server", "--save", ""), password=None):
        super().__init__()
        self.command = [*command, "--bind", "127.0.0.1", "--port", str(self.port)]
        self.url = f"redis://{f':{password}@' if password else ''}127.0.0.1:{self.port}/0"

    def client(self):
        return redis.Redis.from_url(self.url)

    def answers(self):
        try:
            with self.client() as client:
                return client.ping()
        except redis.ConnectionError:
            return False


def _program(name):
    """Debian keeps PostgreSQL's servers off the PATH."""
    found = [*sorted(Path("/usr/lib/postgresql").glob(f"*/bin/{name}"), reverse=True), shutil.which(name)][0]
    assert found, f"{name} is missing. `make test` installs it."
    return found
