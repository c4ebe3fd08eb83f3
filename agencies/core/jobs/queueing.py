"""Starting background work."""

import logging
import time
from collections.abc import Callable
from threading import Thread

from django.conf import settings
from django.db import connections, transaction
from django.utils.module_loading import import_string
from kombu.exceptions import OperationalError

from agencies.core.registry import Registry

# Each is called on every tick, and queues again the work whose message or worker was lost.
SWEEPS: Registry[Callable[[], None]] = Registry("sweeps")
# A broker that is down takes seconds to say so. For this long afterwards, work is left to the sweeps.
REST_SECONDS = 15
logger = logging.getLogger(__name__)
_resting_until = 0.0


def run_later(task: str, *args: object) -> None:
    """Queues the Celery task at that import path once the transaction commits.

    Without a broker it runs here: in a thread under `serve` and `demo`, otherwise at once.
    A broker that is down loses the message, so the work must also be a row that a sweep finds.
    """

    def queue() -> None:
        global _resting_until
        try:
            if time.monotonic() >= _resting_until:
                import_string(task).apply_async(args, retry=False)
        except OperationalError as error:
            _resting_until = time.monotonic() + REST_SECONDS
            logger.error("The broker cannot be reached, so %s waits for the next tick: %s", task, error)
        except Exception:
            logger.exception("Could not start %s", task)

    def in_thread() -> None:
        try:
            queue()
        finally:
            connections.close_all()

    threaded = settings.CELERY_TASK_ALWAYS_EAGER and settings.JOBS_IN_THREADS
    transaction.on_commit(Thread(target=in_thread, daemon=True).start if threaded else queue)
