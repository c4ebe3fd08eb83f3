"""Starting up: the settings that deploy/ documents, and those that are refused."""

import os
import re
import secrets
import shutil
import subprocess
import sys
import time
from importlib.metadata import version
from pathlib import Path

import pytest
import yaml

from tests.production.installation import ROOT, documented_settings, unit_command


@pytest.fixture
def start(tmp_path):
    def run(*words, **changes):
        ours = {"ZANJERO_SECRET_KEY": secrets.token_urlsafe(50), "ZANJERO_HOME": str(tmp_path / "home")}
        env = os.environ | documented_settings() | ours | {"DJANGO_SETTINGS_MODULE": "portal.settings"}
        program = Path(sys.executable).parent / words[0]
        return subprocess.run(
            [program, *words[1:]], env=env | changes, capture_output=True, text=True, timeout=200
        )

    return run


def test_the_documented_settings_pass_the_deployment_checks_and_write_nothing(start, tmp_path):
    done = start("zanjero", "check", "--deploy", "--fail-level", "WARNING")
    assert (done.stdout, done.stderr) == ("System check identified no issues (0 silenced).\n", "")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("unit", ["web", "worker", "beat", "watch"])
def test_no_process_starts_without_a_secret_key_and_a_host_name(start, unit):
    done = start(*unit_command(unit), ZANJERO_SECRET_KEY="", ZANJERO_URL="")
    assert (
        done.returncode and "needs these in the environment: ZANJERO_SECRET_KEY, ZANJERO_URL" in done.stderr
    )
    assert "Traceback" not in done.stderr


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("ZANJERO_SECRET_KEY", "short"),
        ("ZANJERO_SECRET_KEY", "x" * 60),
        ("ZANJERO_URL", "http://water.example.org"),
        ("ZANJERO_HOSTS", "*"),
        ("ZANJERO_PRODUCTION", "ture"),
        ("ZANJERO_TICK_SECONDS", "5m"),
        ("ZANJERO_LOG_FORMAT", "xml"),
        ("DATABASE_URL", "mysql://me:made-up@localhost/db"),
        ("CELERY_BROKER_URL", "localhost:6379"),
        ("EMAIL_URL", "smtp://me:made-up/too@localhost:25"),
    ],
)
def test_a_wrong_setting_is_named(start, name, value):
    done = start("zanjero", "check", **{name: value})
    assert done.returncode and name in done.stderr
    assert "Traceback" not in done.stderr and "made-up" not in done.stderr


def test_sqlite_in_production_is_warned_of(start, tmp_path):
    done = start("zanjero", "check", DATABASE_URL=f"sqlite:///{tmp_path}/db")
    assert not done.returncode and "DATABASE_URL names SQLite" in done.stderr


def test_version_and_help(start):
    assert start("zanjero", "--version").stdout == f"zanjero {version('zanjero')}\n"
    listed = re.findall(r"^  (\w+) +\w", start("zanjero", "--help").stdout, re.M)
    assert listed == sorted(file.stem for file in (ROOT / "portal/management/commands").glob("[a-z]*.py"))


def test_the_manual_lists_every_setting():
    source = "".join(file.read_text() for file in (ROOT / "portal").glob("*.py"))
    read = set(re.findall(r'"(ZANJERO_\w+|\w+_URL|WEB_CONCURRENCY)"[,)]', source))
    assert read == set(re.findall(r"^\| `([A-Z_]+)` \|", (ROOT / "docs/operations.md").read_text(), re.M))


@pytest.mark.parametrize("unit", ["web", "worker", "beat", "watch"])
def test_compose_runs_the_same_commands_as_systemd(unit):
    services = yaml.safe_load((ROOT / "deploy/compose.yaml").read_text())["services"]
    assert " ".join(unit_command(unit)) in services[unit]["command"]


@pytest.mark.parametrize("file", ["deploy/Dockerfile", "docs/operations.md"])
def test_each_set_up_installs_the_libraries_and_fonts_that_the_tests_have(file):
    tested = re.search(r'libraries="(libpango[^"]+)"', (ROOT / ".ci/install-system").read_text())[1]
    assert set(tested.split()) <= set((ROOT / file).read_text().split())


@pytest.mark.parametrize("succeeds", [True, False])
def test_old_daily_backups_are_deleted_only_after_a_new_one(tmp_path, succeeds):
    unit = (ROOT / "deploy/systemd/zanjero-backup.service").read_text()
    script = re.search(r"ExecStart=/bin/sh -c '/opt/zanjero/bin/(.*)'", unit)[1].replace("%%", "%")
    assert (
        script in yaml.safe_load((ROOT / "deploy/compose.yaml").read_text())["services"]["backup"]["command"]
    )
    for name, days in {"daily-old.zip": 32, "daily-recent.zip": 29, "by-hand.zip": 400}.items():
        (tmp_path / name).touch()
        os.utime(tmp_path / name, (time.time() - days * 86400,) * 2)
    stand_in = 'zanjero() { touch "$2"; }; ' if succeeds else "zanjero() { false; }; "
    done = subprocess.run(["sh", "-c", stand_in + script.replace("$$", "$")], cwd=tmp_path)
    left = {re.sub(r"\d{4}-\d\d-\d\dT\d{4}", "new", file.name) for file in tmp_path.iterdir()}
    assert left == {"daily-recent.zip", "by-hand.zip", "daily-new.zip" if succeeds else "daily-old.zip"}
    assert (done.returncode == 0) == succeeds


@pytest.mark.skipif(not shutil.which("systemd-analyze"), reason="needs systemd-analyze")
def test_systemd_accepts_the_units(tmp_path):
    for unit in (ROOT / "deploy/systemd").iterdir():
        text = unit.read_text().replace("/opt/zanjero/bin", str(Path(sys.executable).parent))
        (tmp_path / unit.name).write_text(text)
    done = subprocess.run(["systemd-analyze", "verify", *tmp_path.iterdir()], capture_output=True, text=True)
    assert done.returncode == 0 and "zanjero-" not in done.stderr, done.stderr
