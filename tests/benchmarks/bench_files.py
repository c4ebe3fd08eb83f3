"""The peak memory of each process that handles a billing history of 141 MB, beside 0.1.0.

The upload and the download go through `zanjero serve`. Today's code then takes over 0.1.0's database, in
which the file is one row. With BENCH_POSTGRES_URL set to a server, it all runs on PostgreSQL.
"""

import hashlib
import http.client
import os
import random
import re
import secrets
import subprocess
import sys
import tempfile
from contextlib import ExitStack, closing
from pathlib import Path
from subprocess import PIPE

from tests.benchmarks.harness import first_release, peak_mb

MEGABYTES, TARGET_MB = 141, 300
TODAY = str(Path(__file__).parents[2])
SEED = """
from django.test import Client
from agencies.models import User, Utility
Utility.objects.create(code="bench", name="Benchmark")
client = Client()
client.force_login(User.objects.create_superuser("owner@example.org"))
print(client.session.session_key)
"""


def write_history(path):
    """Returns the file's checksum."""
    pick, digest = random.Random(1).randrange, hashlib.sha256()
    rows = "".join(f"{pick(10**8):08},residential,5/8,{pick(60)}\n" for _ in range(40_000)).encode()
    with path.open("wb") as file:
        for block in [b"account,class,meter,usage\n", *[rows] * (MEGABYTES * 10**6 // len(rows) + 1)]:
            file.write(block), digest.update(block)
    return digest.hexdigest()


class Home:
    """One installation's data, on which either release can run."""

    def __init__(self, stack):
        self.folder = stack.enter_context(tempfile.TemporaryDirectory())
        outside = ("ZANJERO_", "DATABASE_URL", "CELERY_", "EMAIL_URL", "DJANGO_")
        self.env = {name: value for name, value in os.environ.items() if not name.startswith(outside)}
        self.env["ZANJERO_HOME"] = self.folder
        if url := os.environ.get("BENCH_POSTGRES_URL"):
            import psycopg

            name, server = f"zanjero_bench_{secrets.token_hex(5)}", psycopg.connect(url, autocommit=True)
            stack.enter_context(server).execute(f"CREATE DATABASE {name}")
            stack.callback(server.execute, f"DROP DATABASE {name} WITH (FORCE)")
            self.env["DATABASE_URL"] = f"{url.rpartition('/')[0]}/{name}"

    def start(self, code, *words):
        command = [sys.executable, f"{code}/manage.py", *map(str, words)]
        env = self.env | {"PYTHONPATH": code}
        with Path(self.folder, "errors").open("w") as errors:
            return subprocess.Popen(command, env=env, cwd=self.folder, stdout=PIPE, stderr=errors, text=True)

    def peak(self, code, *words):
        process = self.start(code, *words)
        self.output = process.stdout.read()
        _, status, usage = os.wait4(process.pid, 0)
        assert status == 0, Path(self.folder, "errors").read_text()
        return peak_mb(usage)

    def serving(self, code, act):
        process = self.start(code, "serve", "--port", 0)
        try:
            port = int(re.search(r":(\d+)/", process.stdout.readline())[1])
            with closing(http.client.HTTPConnection("127.0.0.1", port, timeout=300, blocksize=2**20)) as web:
                act(web, {"Cookie": f"sessionid={self.session}; csrftoken={'t' * 32}"})
        finally:
            process.terminate()
        return peak_mb(os.wait4(process.pid, 0)[2])


def upload(path):
    fields = {"csrfmiddlewaretoken": "a" * 32 + "t" * 32, "title": "Bills", "months": 1, "weight": 1}
    part = '--edge\r\nContent-Disposition: form-data; name="{}"{}\r\n\r\n'
    opening = "".join(f"{part.format(name, '')}{value}\r\n" for name, value in fields.items())
    opening, closing = (opening + part.format("file", '; filename="bills.csv"')).encode(), b"\r\n--edge--\r\n"

    def act(web, headers):
        length = len(opening) + path.stat().st_size + len(closing)
        headers |= {"Content-Type": "multipart/form-data; boundary=edge", "Content-Length": length}
        with path.open("rb") as file:
            web.request("POST", "/admin/ratecases/billinghistory/add/", opening, headers)
            web.send(file), web.send(closing)
        assert web.getresponse().status == 302

    return act


def download(checksum):
    def act(web, headers):
        web.request("GET", "/admin/ratecases/billinghistory/1/change/", headers=headers)
        web.request(
            "GET", re.search(r'"(/files/[^"]+)"', web.getresponse().read().decode())[1], None, headers
        )
        assert hashlib.file_digest(web.getresponse(), "sha256").hexdigest() == checksum

    return act


def after_upload(stack, home, code, checksum):
    backup = Path(home.folder) / "backup.zip"
    peaks = {"download": home.serving(code, download(checksum)), "backup": home.peak(code, "backup", backup)}
    restored = Home(stack)
    return peaks | {"restore": restored.peak(code, "restore", backup), "verify": home.peak(code, "verify")}


def measure(stack, code, path, checksum):
    home = Home(stack)
    home.peak(code, "migrate", "-v0"), home.peak(code, "shell", "--no-imports", "--command", SEED)
    home.session = home.output.strip()
    return home, {"upload": home.serving(code, upload(path))} | after_upload(stack, home, code, checksum)


def main():
    with ExitStack() as stack:
        path = Path(stack.enter_context(tempfile.TemporaryDirectory())) / "bills.csv"
        checksum = write_history(path)
        home, before = measure(stack, first_release(), path, checksum)
        upgrade = home.peak(TODAY, "migrate", "-v0")
        inherited = {"upload": upgrade} | after_upload(stack, home, TODAY, checksum)
        for name, peak in measure(stack, TODAY, path, checksum)[1].items():
            other = "upgrading 0.1.0's database" if name == "upload" else "on the row that 0.1.0 stored"
            print(
                f"{name} of {MEGABYTES} MB: peak {peak:.0f} MB (target under {TARGET_MB}), "
                f"{peak / before[name]:.2f} of 0.1.0's {before[name]:,.0f} MB; "
                f"{other}, {inherited[name]:.0f} MB",
                flush=True,
            )


if __name__ == "__main__":
    main()
