"""Postgres and Redis servers of the tests' own, on free loopback ports, so they can be killed."""

import os
import shutil
import socket
import subprocess
import tempfile
import time
from pathlib import Path

import psycopg
import pytest
import redis


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


def until(condition, what, seconds=120, ignoring=()):
    """Return the first true value. The deadline only keeps a broken test from hanging."""
    deadline = time.monotonic() + seconds
    while time.monotonic() < deadline:
        try:
            if value := condition():
                return value
        except ignoring:
            pass
        time.sleep(0.05)
    raise TimeoutError(f"Gave up waiting for {what}.")


def program(names, package, folders=()):
    """Find a program, or skip the test. In CI nothing may be skipped."""
    path = os.pathsep.join([os.environ["PATH"], *map(str, folders)])
    for name in names.split():
        if found := shutil.which(name, path=path):
            return found
    message = f"This needs {names.split()[0]}: apt-get install {package}, or your system's like."
    return pytest.fail(message) if os.environ.get("CI") else pytest.skip(message)


class _Server:
    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *exception):
        self.stop()
        shutil.rmtree(self.folder)


class Postgres(_Server):
    def __init__(self):
        folders = sorted(Path("/usr/lib/postgresql").glob("*/bin"), reverse=True)
        self.bin = Path(program("initdb", "postgresql", folders)).resolve().parent
        self.port, self.folder = free_port(), tempfile.mkdtemp(prefix="trialbandit-postgres-")
        # Postgres refuses to run as root.
        self.user = "nobody" if os.geteuid() == 0 else None
        if self.user:
            shutil.chown(self.folder, self.user)
        self._run("initdb", "-U", "postgres", "-A", "trust", "-E", "UTF8", "--no-locale", "-N")

    def _run(self, name, *arguments):
        command = [self.bin / name, "-D", self.folder, *arguments]
        subprocess.run(command, user=self.user, cwd="/", check=True, stdout=subprocess.DEVNULL)

    def start(self):
        options = f"-h 127.0.0.1 -p {self.port} -k ''"
        self._run("pg_ctl", "-w", "-l", f"{self.folder}/log", "-o", options, "start")

    def stop(self):
        """As in a crash: the next start has to recover from the log."""
        self._run("pg_ctl", "-w", "-m", "immediate", "stop")

    def url(self, name):
        return f"postgresql://postgres@127.0.0.1:{self.port}/{name}"

    def new_database(self, name):
        with psycopg.connect(self.url("postgres"), autocommit=True) as connection:
            connection.execute(f"CREATE DATABASE {name}")
        return self.url(name)


class Redis(_Server):
    def __init__(self):
        self.program = program("redis-server", "redis-server")
        self.port, self.folder = free_port(), tempfile.mkdtemp(prefix="trialbandit-redis-")
        self.url = f"redis://127.0.0.1:{self.port}/0"
        self.client = redis.Redis.from_url(self.url)

    def start(self):
        command = [self.program, "--bind", "127.0.0.1", "--port", str(self.port), "--save", ""]
        self.process = subprocess.Popen(command, cwd=self.folder, stdout=subprocess.DEVNULL)
        until(self.client.ping, "Redis", ignoring=redis.RedisError)

    def stop(self):
        self.process.kill()
        self.process.wait()
