"""Start with `celery -A portal worker` and `celery -A portal beat`."""

import os
import sys
from importlib import import_module

from celery import Celery, signals
from django.core.exceptions import ImproperlyConfigured

try:
    import_module(os.environ.setdefault("DJANGO_SETTINGS_MODULE", "portal.settings"))
except ImproperlyConfigured as error:  # Celery would bury the reason in a traceback.
    sys.exit(str(error))

app = Celery("zanjero")
app.config_from_object("django.conf:settings", namespace="CELERY")
app.set_default()


@signals.import_modules.connect
def find_tasks(**_: object) -> None:
    import_module("agencies.core.jobs.tasks")
    import_module("agencies.core.registry").discover("tasks")


@signals.setup_logging.connect
def keep_our_logging(**_: object) -> None:
    """Stops Celery from replacing Django's logging, which it does unless this signal has a receiver."""
