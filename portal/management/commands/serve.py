import logging
import time
from argparse import ArgumentParser
from threading import Thread
from typing import Any

from django.conf import settings
from django.core.management import call_command
from django.core.wsgi import get_wsgi_application
from django.db import close_old_connections
from waitress import create_server

from agencies.core.commands import ZanjeroCommand
from agencies.core.documents import pdf
from agencies.core.errors import Refused
from agencies.core.jobs.tasks import tick
from portal.environment import MAIL_FOLDER, given
from portal.first_run import has_owner, setup_link


class Command(ZanjeroCommand):
    help = "Sets up the database, serves the portal on loopback, and runs the calendar."
    needs_database = False

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("--port", type=int, default=8000, help="0 takes any free port")

    def handle(self, port: int, **options: Any) -> None:
        try:
            server: Any = create_server(get_wsgi_application(), host="127.0.0.1", port=port, threads=8)
        except (OSError, OverflowError, ValueError) as error:
            raise Refused(f"Port {port} cannot be used ({error}). Choose another with --port.") from None
        address = f"http://127.0.0.1:{server.effective_port}"
        settings.SITE_URL = settings.SITE_URL if given("ZANJERO_URL") else address
        call_command("migrate", verbosity=0)
        lines = self.prepare()
        settings.JOBS_IN_THREADS = True
        if settings.CELERY_TASK_ALWAYS_EAGER:
            Thread(target=keep_ticking, daemon=True).start()
        else:
            lines.append("A broker is set, so the calendar needs `celery -A portal worker` and `beat`.")
        if not given("EMAIL_URL"):
            lines.append(f"Mail is written to {MAIL_FOLDER}")
        self.stdout.write("\n".join([f"Zanjero is at {address}/", *lines, "Stop it with Ctrl-C."]))
        self.stdout.flush()
        server.run()

    def prepare(self) -> list[str]:
        """Returns what to tell the person who started it."""
        try:
            pdf.engine()
        except Refused as refusal:
            self.stderr.write(str(refusal))
        return [] if has_owner() else [f"Start here, to add yourself and your utility: {setup_link()}"]


def keep_ticking() -> None:
    while True:
        try:
            tick()
        except Exception:
            logging.getLogger(__name__).exception("The calendar failed, and will run again")
        close_old_connections()
        time.sleep(settings.TICK_SECONDS)
