"""Servers of the tests' own, on free loopback ports, so they can be killed."""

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


def _as_nobody(folder):
    """The user to run as, for programs that refuse to run as root."""
    if os.geteuid() != 0:
        return None
    shutil.chown(folder, "nobody")
    return "nobody"


class Postgres(_Server):
    def __init__(self):
        folders = sorted(Path("/usr/lib/postgresql").glob("*/bin"), reverse=True)
        self.bin = Path(program("initdb", "postgresql", folders)).resolve().parent
        self.port, self.folder = free_port(), tempfile.mkdtemp(prefix="trialbandit-postgres-")
        self.user = _as_nobody(self.folder)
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


class _Listener(_Server):
    """A server that stays in the foreground."""

    def __init__(self, name, package):
        self.program = program(name, package, ["/usr/sbin"])
        self.port = free_port()
        self.folder = Path(tempfile.mkdtemp(prefix=f"trialbandit-{name}-"))
        self.arguments, self.user = [], None

    def start(self):
        with (self.folder / "log").open("ab") as log:
            self.process = subprocess.Popen(
                [self.program, *map(str, self.arguments)],
                cwd=self.folder,
                user=self.user,
                stdout=log,
                stderr=log,
            )
        until(self._listens, self.program, ignoring=ConnectionError)

    def _listens(self):
        assert self.process.poll() is None, (self.folder / "log").read_text()
        with socket.create_connection(("127.0.0.1", self.port)):
            return True

    def stop(self):
        self.process.kill()
        self.process.wait()


class Redis(_Listener):
    def __init__(self):
        super().__init__("redis-server", "redis-server")
        self.arguments = ["--bind", "127.0.0.1", "--port", self.port, "--save", ""]
        self.url = f"redis://127.0.0.1:{self.port}/0"
        self.client = redis.Redis.from_url(self.url)


class TlsRedis(Redis):
    """Its certificate is self-signed, for one name, such as "IP:127.0.0.1"."""

    def __init__(self, name):
        super().__init__()
        self.url, self.certificate = self.url.replace("redis:", "rediss:"), self.folder / "cert.pem"
        make = (
            "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -subj /CN=test "
            f"-addext subjectAltName={name} -keyout key.pem -out cert.pem"
        )
        command = [program("openssl", "openssl"), *make.split()]
        subprocess.run(command, cwd=self.folder, check=True, capture_output=True)
        tls = "--tls-cert-file cert.pem --tls-key-file key.pem --tls-auth-clients no"
        self.arguments += ["--port", 0, "--tls-port", self.port, *tls.split()]


class PgBouncer(_Listener):
    """In transaction mode, with each transaction on the next of a few sessions."""

    def __init__(self, postgres):
        super().__init__("pgbouncer", "pgbouncer")
        self.arguments, self.user = ["pgbouncer.ini"], _as_nobody(self.folder)
        (self.folder / "pgbouncer.ini").write_text(
            f"[databases]\n* = host=127.0.0.1 port={postgres.port} user=postgres\n"
            f"[pgbouncer]\nlisten_addr = 127.0.0.1\nlisten_port = {self.port}\n"
            "unix_socket_dir =\nauth_type = any\npool_mode = transaction\n"
            "default_pool_size = 2\nserver_round_robin = 1\n"
        )


class Nginx(_Listener):
    def __init__(self, locations):
        super().__init__("nginx", "nginx-light")
        self.arguments = ["-p", self.folder, "-e", "stderr", "-c", "nginx.conf"]
        self.url = f"http://127.0.0.1:{self.port}"
        kinds = ["client_body", "proxy", "fastcgi", "uwsgi", "scgi"]
        folders = "".join(f"{kind}_temp_path {kind};" for kind in kinds)
        (self.folder / "nginx.conf").write_text(
            "daemon off; master_process off; pid nginx.pid; events {} "
            f"http {{ access_log off; {folders} "
            f"server {{ listen 127.0.0.1:{self.port}; {locations} }} }}"
        )
