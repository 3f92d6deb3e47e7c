"""A PostgreSQL of the tests' own, run from the machine's programs and reached by a socket in its folder."""

import os
import shutil
import subprocess
import tempfile
import uuid
from pathlib import Path


def programs():
    """The folder of the server's programs, which Debian keeps off the path."""
    on_path = shutil.which("pg_ctl")
    debian = sorted(Path("/usr/lib/postgresql").glob("*/bin/pg_ctl"))
    return Path(on_path).resolve().parent if on_path else debian[-1].parent if debian else None


class Server:
    def __init__(self):
        self._folder = Path(tempfile.mkdtemp(prefix="sootline-pg-"))
        self._user = "nobody" if os.geteuid() == 0 else None  # It refuses to run as root.
        if self._user:
            shutil.chown(self._folder, self._user)
        self._run("initdb", "--username=postgres", "--auth=trust", "--encoding=UTF8", "--locale=C", "--no-sync")
        with (self._folder / "data/postgresql.conf").open("a") as settings:
            settings.write(f"listen_addresses = ''\nunix_socket_directories = '{self._folder}'\n")
            settings.write("fsync = off\n")  # The tests kill processes, and never the machine.
        self.control("start")

    def _run(self, program, *words):
        place = {"PGDATA": str(self._folder / "data"), "PGHOST": str(self._folder), "PGUSER": "postgres"}
        line = [programs() / program, *words]
        subprocess.run(line, cwd=self._folder, env=place, user=self._user, check=True, stdout=subprocess.DEVNULL)

    def control(self, action):
        """Start, stop or restart. It stops as in a crash, with no checkpoint."""
        self._run("pg_ctl", action, "--wait", "--mode=immediate", "--log=log")

    def new_database(self):
        self._run("createdb", name := f"test_{uuid.uuid4().hex}")
        return f"postgresql://postgres@/{name}?host={self._folder}"

    def remove(self):
        self.control("stop")
        shutil.rmtree(self._folder)
