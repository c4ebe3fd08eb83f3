from celery import shared_task

from tariffs.ratecases.services import studies


@shared_task
def run_study(model: str, pk: int) -> None:
    """Runs an impact study or a solver run. It is safe to run twice, or late."""
    studies.run_job(model, pk)
