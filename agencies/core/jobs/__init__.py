"""Background work: how it is queued, and the core's own Celery tasks."""
