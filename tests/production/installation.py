"""The production set-up on loopback: the commands of deploy/systemd, with the settings of deploy/zanjero.env.

It takes a database and a queue of its own on the servers that TEST_POSTGRES_URL, TEST_REDIS_URL and
TEST_RABBITMQ_URL name, and removes them afterwards.
"""

import http.client
import json
import os
import re
import secrets
import shlex
import signal
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path
from urllib.parse import urlencode, urlsplit

import kombu
import psycopg

from tests.production.network import LOOPBACK, Mailbox, Proxy, free_port

ROOT = Path(__file__).parents[2]
POSTGRES = os.environ.get("TEST_POSTGRES_URL", "postgres:///zanjero")
BROKERS = {
    "redis": os.environ.get("TEST_REDIS_URL", "redis://127.0.0.1:6379/0"),
    "rabbitmq": os.environ.get("TEST_RABBITMQ_URL", "amqp://guest:guest@127.0.0.1:5672//"),
}
PORTS = {"postgres": 5432, "postgresql": 5432, "redis": 6379, "amqp": 5672}


def unit_command(name):
    text = (ROOT / f"deploy/systemd/zanjero-{name}.service").read_text()
    return shlex.split(re.search(r"^ExecStart=/opt/zanjero/bin/(.+)", text, re.M)[1])


def documented_settings():
    return dict(re.findall(r"^(\w+)=(.*)", (ROOT / "deploy/zanjero.env").read_text(), re.M))


def database_url(name):
    return re.sub(r"(://[^/?]*)[^?]*", rf"\1/{name}", POSTGRES, count=1)


def connect(name):
    return psycopg.connect(database_url(name), autocommit=True, connect_timeout=20)


def lacking(broker):
    """Why an installation on that broker cannot be started here, if it cannot."""
    try:
        connect("postgres").close()
    except psycopg.Error as error:
        return f"needs PostgreSQL (TEST_POSTGRES_URL): {error}"
    try:
        with kombu.Connection(BROKERS[broker], connect_timeout=20) as connection:
            connection.ensure_connection(max_retries=0)
    except (kombu.exceptions.OperationalError, OSError) as error:
        return f"needs {broker} (TEST_{broker.upper()}_URL): {error}"
    return None


class Installation(ExitStack):
    """`copy_of` is another one's migrated database. With `faulty`, connections pass through `proxies`,
    and `set_clock` works."""

    request_seconds = 60

    def __init__(self, broker="redis", *, copy_of=None, faulty=False, **settings):
        super().__init__()
        self.name, self.broker = f"zanjero_test_{secrets.token_hex(5)}", broker
        self.copy_of, self.faulty, self.settings = copy_of, faulty, settings
        self.port, self.proxies, self.processes = free_port(), {}, []

    def __enter__(self):
        try:
            self._set_up()
        except BaseException:
            self.close()
            raise
        return self

    def _set_up(self):
        self.folder = Path(self.enter_context(tempfile.TemporaryDirectory()))
        (self.folder / "home").mkdir()
        self.mailbox = self.enter_context(closing(Mailbox()))
        server = self.enter_context(connect("postgres"))
        server.execute(f"CREATE DATABASE {self.name} TEMPLATE {self.copy_of or 'template1'}")
        self.callback(server.execute, f"DROP DATABASE {self.name} WITH (FORCE)")
        self.database = self.enter_context(connect(self.name))
        self.callback(self._delete_queue)
        self.callback(lambda: [self.kill(process) for process in self.processes])
        inherited = {name: value for name, value in os.environ.items() if not name.startswith("ZANJERO_")}
        self.env = inherited | documented_settings()
        self.env |= {
            "DJANGO_SETTINGS_MODULE": "tests.production.settings" if self.faulty else "portal.settings",
            "CELERY_SKIP_CHECKS": "1" if self.faulty else "",
            "PYTHONPATH": str(ROOT),
            "TEST_CLOCK": str(self.folder / "clock"),
            "ZANJERO_HOME": str(self.folder / "home"),
            "ZANJERO_SECRET_KEY": secrets.token_urlsafe(50),
            "ZANJERO_QUEUE": self.name,
            "ZANJERO_TICK_SECONDS": "2",
            "DATABASE_URL": self._route("database", database_url(self.name)),
            "CELERY_BROKER_URL": self._route("broker", BROKERS[self.broker]),
            "EMAIL_URL": self._route("smtp", f"smtp://{LOOPBACK}:{self.mailbox.port}"),
            **self.settings,
        }
        if not self.copy_of:
            self.run("zanjero", "migrate")

    def _route(self, name, url):
        if not self.faulty:
            return url
        parts = urlsplit(url)
        proxy = Proxy(parts.hostname or LOOPBACK, parts.port or PORTS[parts.scheme])
        self.proxies[name] = self.enter_context(closing(proxy))
        return parts._replace(
            netloc="".join(parts.netloc.rpartition("@")[:2]) + f"{LOOPBACK}:{proxy.port}"
        ).geturl()

    def _delete_queue(self):
        with kombu.Connection(BROKERS[self.broker]) as connection:
            channel = connection.default_channel
            if self.broker == "redis":
                for key in channel.client.scan_iter(f"{self.name}:*"):
                    channel.client.delete(key)
            else:
                channel.queue_delete(self.name)
                for exchange in (self.name, f"{self.name}.pidbox", f"reply.{self.name}.pidbox"):
                    channel.exchange_delete(exchange)

    # Processes

    def spawn(self, program, *words, **options):
        log = self.folder / f"{len(self.processes)}-{program}.log"
        with log.open("w") as file:
            process = subprocess.Popen(
                [Path(sys.executable).parent / program, *map(str, words)],
                **{"env": self.env, "cwd": self.folder / "home", "stdout": file, "stderr": file} | options,
                start_new_session=True,
            )
        process.log = log
        self.processes.append(process)
        return process

    def run(self, *words):
        process = self.spawn(*words, stdout=subprocess.PIPE)
        output = process.communicate(timeout=1800)[0].decode()
        assert process.returncode == 0, process.log.read_text()
        return output

    def call(self, function, *args):
        """Runs a function of `module:name` inside the installation. JSON goes in and comes out."""
        module, name = function.split(":")
        code = f"import json, {module} as m; print(json.dumps(m.{name}(*json.loads({json.dumps(args)!r}))))"
        return json.loads(self.run("zanjero", "shell", "--no-imports", "--command", code))

    def start(self, unit):
        options = {
            "web": ["--bind", f"{LOOPBACK}:{self.port}"],
            "worker": ["--concurrency", 1, "--hostname", f"{len(self.processes)}@{self.name}"],
        }
        return self.spawn(*unit_command(unit), *options.get(unit, []))

    def kill(self, process):
        """With its children, and with no warning."""
        if process.returncode is None:
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)
            process.wait()

    def stop(self, process):
        """Politely. Returns the peak MB of the largest among it and its children."""
        process.terminate()
        _, status, usage = self.until(lambda: (ended := os.wait4(process.pid, os.WNOHANG))[0] and ended)
        process.returncode = os.waitstatus_to_exitcode(status)
        return usage.ru_maxrss / 1024

    def set_clock(self, moment):
        """Each process follows at its next task or request, and the clock runs on from there."""
        (self.folder / "next").write_text(str(moment.timestamp() - time.time()))
        (self.folder / "next").replace(self.folder / "clock")

    # Looking on

    def value(self, query, *values):
        return self.database.execute(query, values or None).fetchone()[0]

    def count(self, table, where="true"):
        return self.value(f"SELECT count(*) FROM {table} WHERE {where}")

    def until(self, condition, seconds=300):
        deadline = time.monotonic() + seconds
        while not (result := condition()):
            if time.monotonic() > deadline:
                logs = (f"{each.log.name}:\n{each.log.read_text()[-5000:]}" for each in self.processes)
                raise TimeoutError("\n".join(["It did not happen. The logs end:", *logs]))
            time.sleep(0.1)
        return result

    def ticks(self, count):
        """Waits for that many more runs of the calendar."""
        ran = "SELECT calendar_ran FROM agencies_utility"
        for _ in range(count):
            last = self.value(ran)
            self.until(lambda last=last: self.value(ran) != last)

    @contextmanager
    def pausing(self, table, when):
        """Whoever inserts such a row stands still, mid-transaction. Yields a function to wait for that."""
        self.database.execute(
            "SELECT pg_advisory_lock(1); CREATE FUNCTION pause() RETURNS trigger LANGUAGE plpgsql AS "
            "'BEGIN PERFORM pg_advisory_xact_lock(1); RETURN NEW; END'; "
            f"CREATE TRIGGER pause BEFORE INSERT ON {table} FOR EACH ROW "
            f"WHEN ({when}) EXECUTE FUNCTION pause()"
        )
        paused = f"datname = '{self.name}' AND wait_event = 'advisory'"
        yield lambda: self.until(lambda: self.count("pg_stat_activity", paused))
        self.database.execute("SELECT pg_advisory_unlock(1)")

    def request(self, path, session="", form=None, **changes):
        """As the proxy passes it on. The response has its body as `content`."""
        url, token = self.env["ZANJERO_URL"], "t" * 32
        headers = {
            "Host": urlsplit(url).netloc,
            "Origin": url,
            "X-Forwarded-Proto": "https",
            "X-Forwarded-For": "192.0.2.1",
            "X-CSRFToken": token,
            "Cookie": f"csrftoken={token}; sessionid={session}",
            "Content-Type": "application/x-www-form-urlencoded",
        } | {name.replace("_", "-"): value for name, value in changes.items()}
        with closing(
            http.client.HTTPConnection(LOOPBACK, self.port, timeout=self.request_seconds)
        ) as connection:
            body = urlencode(form) if isinstance(form, dict) else form
            connection.request("GET" if form is None else "POST", path, body, headers)
            response = connection.getresponse()
            response.content = response.read()
        return response

    def health(self):
        """Each part's state, once the site is up."""

        def ask():
            with suppress(OSError):
                return json.loads(self.request("/health/").content)

        return self.until(ask)
