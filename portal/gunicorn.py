"""Start with `gunicorn --config python:portal.gunicorn`. Its own options override these."""

import gc
import os
from importlib import import_module

from portal import environment

wsgi_app = "portal.wsgi"
bind = "127.0.0.1:8000"
workers = environment.number("WEB_CONCURRENCY", min(os.cpu_count() or 1, 4), least=1)
threads = 4
timeout = 120
control_socket_disable = True  # It would be a file in the home folder.
logconfig_dict = environment.logging()

if environment.PRODUCTION:
    environment.require_production_settings()


def post_worker_init(worker: object) -> None:
    """Loads the pages now, so that no visitor waits for them."""
    import_module("django.urls").reverse("admin:index")
    gc.freeze()  # What is loaded by now stays, and searching it for garbage would stall a request.
