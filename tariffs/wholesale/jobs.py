"""Importing an uploaded file of meter reads, as a job."""

from typing import Any

from django.core.files import File

from agencies.core.jobs.running import JobKind, Work, start_job
from agencies.core.models.jobs import JobResult
from agencies.core.tables.wanted import ReadOptions
from agencies.models import Job, User, Utility
from tariffs.wholesale.models import ReadImport
from tariffs.wholesale.services.reads import import_reads

SHOWN_FINDINGS = 500
SMALL_BYTES = 2**18


class _FollowedFile(File):
    """Says how far it has been read."""

    def __init__(self, file: Any, work: Work) -> None:
        super().__init__(file)
        self.work, self.size = work, file.size

    def read(self, size: int = -1) -> Any:
        self.work.progress(self.tell(), self.size, "Reading")
        return super().read(size)


def _import(work: Work, name: str, dry_run: bool, stamps: str, date_order: str) -> JobResult:
    job, options = work.job, ReadOptions(date_order=date_order)

    def result(record: ReadImport) -> JobResult:
        url = f"{job.utility.admin_url('wholesale_readimport_read_result')}&job={job.pk}"
        shown = [record.outcome, record.findings[:SHOWN_FINDINGS], len(record.findings)]
        return JobResult(url, data={"is_saved": bool(record.pk), "shown": shown})

    with job.file.open("rb") as opened:
        file: Any = _FollowedFile(opened, work)
        how: dict[str, Any] = {
            "user": job.started_by,
            "dry_run": dry_run,
            "stamps": stamps,
            "options": options,
        }
        return result(
            import_reads(job.utility, file, name, last=lambda made: work.finish(result(made)), **how)
        )


READS = JobKind("import-reads", _import)


def start_reads(utility: Utility, by: User, file: Any, dry_run: bool, stamps: str, date_order: str) -> Job:
    how = {"name": file.name, "dry_run": dry_run, "stamps": stamps or "start", "date_order": date_order}
    title = f"{'Check' if dry_run else 'Import'} {file.name} as meter reads"
    back = utility.admin_url("wholesale_readimport_changelist")
    return start_job(READS, utility, by, title, how, file=file, back=back, small=file.size < SMALL_BYTES)
