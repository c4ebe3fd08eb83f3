"""The settings that differ between installations. Each has an embedded default; see docs/operations.md."""

import os
import secrets
import tempfile
import warnings
from contextlib import suppress
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

import environ
from django.core.exceptions import ImproperlyConfigured

from portal import logs

env = environ.Env()
# A connection that has died in silence is noticed within about a minute.
POSTGRES_OPTIONS = {
    "connect_timeout": 10,
    "keepalives_idle": 30,
    "keepalives_interval": 10,
    "keepalives_count": 3,
}
SQLITE_IN_PRODUCTION = (
    "DATABASE_URL names SQLite, where every save waits for any other, and only one machine can run. "
    "Production is tested on PostgreSQL alone: move with `zanjero backup` and `zanjero restore`."
)


def given(name: str) -> str:
    return os.environ.get(name, "").strip()


def choice(name: str, default: str, *choices: str) -> str:
    if (value := given(name).lower() or default) not in choices:
        raise ImproperlyConfigured(f"{name} is “{given(name)}”: choose from {', '.join(choices)}.")
    return value


def switch(name: str) -> bool:
    """A misspelt value is refused, since taking it for “no” would turn production's safeguards off."""
    yes = ("1", "true", "yes", "on")
    return choice(name, "0", *yes, "0", "false", "no", "off") in yes


def number(name: str, default: int, least: int = 0) -> int:
    if not (value := given(name) or str(default)).isdecimal() or int(value) < least:
        raise ImproperlyConfigured(f"{name} is “{value}”: it must be a whole number, {least} or more.")
    return int(value)


PRODUCTION = switch("ZANJERO_PRODUCTION")
HOME = Path(given("ZANJERO_HOME") or "~/.zanjero").expanduser().resolve()
MAIL_FOLDER = HOME / "mail"


def home() -> Path:
    try:
        HOME.mkdir(mode=0o700, parents=True, exist_ok=True)
    except OSError as error:
        raise ImproperlyConfigured(f"ZANJERO_HOME cannot be used: {HOME}: {error.strerror}.") from None
    return HOME


def require_production_settings() -> None:
    needed = ("ZANJERO_SECRET_KEY", "ZANJERO_URL", "DATABASE_URL", "CELERY_BROKER_URL", "EMAIL_URL")
    if missing := [name for name in needed if not given(name)]:
        raise ImproperlyConfigured(f"Production needs these in the environment: {', '.join(missing)}.")
    if len(key := given("ZANJERO_SECRET_KEY")) < 50 or len(set(key)) < 5:
        raise ImproperlyConfigured("ZANJERO_SECRET_KEY needs at least 50 random characters.")
    if not site_url().startswith("https://"):
        raise ImproperlyConfigured("In production, ZANJERO_URL must start with https://.")
    if "*" in hosts():
        raise ImproperlyConfigured("In production, ZANJERO_HOSTS must name each host: “*” is not allowed.")
    if given("DATABASE_URL").startswith("sqlite"):
        warnings.warn(SQLITE_IN_PRODUCTION, stacklevel=1)


def secret_key() -> str:
    if key := given("ZANJERO_SECRET_KEY"):
        return key
    file = home() / "secret-key"
    if not file.exists():
        # Linking a finished file lets two processes that start together agree on one key.
        with tempfile.NamedTemporaryFile("w", dir=HOME) as draft, suppress(FileExistsError):
            draft.write(secrets.token_urlsafe(50))
            draft.flush()
            os.link(draft.name, file)
    return file.read_text()


def site_url() -> str:
    url = given("ZANJERO_URL").rstrip("/") or "http://127.0.0.1:8000"
    if urlsplit(url).scheme not in ("http", "https") or not urlsplit(url).hostname:
        raise ImproperlyConfigured(f"ZANJERO_URL is “{url}”: write it as https://water.example.org.")
    return url


def hosts() -> list[str]:
    others = given("ZANJERO_HOSTS") or ("" if PRODUCTION else "localhost 127.0.0.1")
    return [str(urlsplit(site_url()).hostname), *others.replace(",", " ").split()]


def _url(name: str, *schemes: str) -> str:
    """The error leaves the value out, since it may hold a password."""
    try:
        parts = urlsplit(url := given(name))
        sound = not url or (parts.scheme in schemes and (parts.port or 0) >= 0)
    except ValueError:
        sound = False
    if not sound:
        starts = " or ".join(f"{scheme}://" for scheme in schemes)
        raise ImproperlyConfigured(f"{name} must be a URL that starts with {starts}, its password %-encoded.")
    return url


def database() -> dict[str, Any]:
    if url := _url("DATABASE_URL", "postgres", "postgresql", "sqlite"):
        config = dict(env.db_url_config(url))
    else:
        config = {"ENGINE": "django.db.backends.sqlite3", "NAME": home() / "zanjero.sqlite3"}
    if "sqlite" in config.get("ENGINE", ""):
        # Writers queue for the lock from the start of a transaction, and readers never wait for them.
        pragmas = "PRAGMA journal_mode=WAL"
        config.setdefault("CONN_MAX_AGE", 60)  # Each new connection reads the whole schema.
        return config | {"OPTIONS": {"transaction_mode": "IMMEDIATE", "timeout": 60, "init_command": pragmas}}
    options = POSTGRES_OPTIONS | config.get("OPTIONS", {})
    return {"CONN_MAX_AGE": 60, "CONN_HEALTH_CHECKS": True} | config | {"OPTIONS": options}


def broker() -> str:
    return _url("CELERY_BROKER_URL", "redis", "rediss", "amqp", "amqps", "memory")


def email() -> dict[str, Any]:
    """Production takes SMTP alone: the other backends would have mail recorded as sent, and send none."""
    smtp = [scheme for scheme in env.EMAIL_SCHEMES if scheme.startswith("smtp")]
    if not (url := _url("EMAIL_URL", *(smtp if PRODUCTION else env.EMAIL_SCHEMES))):
        return {"EMAIL_BACKEND": "agencies.core.notices.folder.FolderBackend"}
    config = dict(env.email_url_config(url))
    if urlsplit(url).scheme not in smtp:
        return config
    if not config["EMAIL_HOST"]:
        raise ImproperlyConfigured("EMAIL_URL must name the mail server, as in smtp://host:25.")
    return config | {"EMAIL_BACKEND": "agencies.core.notices.smtp.SmtpBackend"}


def logging() -> dict[str, Any]:
    level = choice("ZANJERO_LOG_LEVEL", "info" if PRODUCTION else "warning", "info", "warning", "error")
    form = choice("ZANJERO_LOG_FORMAT", "json" if PRODUCTION else "text", "json", "text")
    return logs.configuration(level.upper(), as_json=form == "json")
