from celery import shared_task

from tariffs.ratecases.services import studies


@shared_task(acks_late=False)  # It may run for long, and a sweep sends it again.
def run_study(model: str, pk: int) -> None:
    """Runs an impact study or a solver run. It is safe to run twice, or late."""
    studies.run_job(model, pk)
