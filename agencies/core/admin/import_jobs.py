"""A long file's preview and its confirmation, as jobs.

The preview leaves its checked rows in the cache. If they are still there and current, the confirmation only
saves them. Otherwise it checks the file again.
"""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict
from typing import Any

from django.contrib import messages
from django.core.cache import cache

from agencies.core.access import may
from agencies.core.admin.previews import EXPIRED, STALE, Preview, faults_in, imported, not_imported, previewed
from agencies.core.errors import Fault, Refused
from agencies.core.jobs.running import JobKind, Work, start_job
from agencies.core.models import Job, User, Utility
from agencies.core.models.jobs import JobResult
from agencies.core.tables.definition import TABLES, Table
from agencies.core.tables.importer import CheckedFile, StalePreview, TableImport
from agencies.core.tables.outcome import Outcome
from agencies.core.tables.staging import StagedRows
from agencies.core.tables.wanted import ReadOptions

KEPT_SECONDS, MOST_REPEATED = 4 * 3600, 5


def start_preview(
    table: Table, utility: Utility, by: User, file: Any, name: str, options: ReadOptions
) -> Job:
    """`file` is an upload, or the name of an earlier preview's."""
    arguments = {"table": table.name, "name": name, "options": json.dumps(asdict(options))}
    title = f"Check {name} as {table.model._meta.verbose_name_plural}"
    return start_job(PREVIEW, utility, by, title, arguments, file=file, back=_import_url(table, utility))


def start_import(preview: Job, by: User) -> Job:
    table, arguments = TABLES[preview.arguments["table"]], preview.arguments | {"preview": preview.pk}
    title = f"Import {arguments['name']} as {table.model._meta.verbose_name_plural}"
    back = f"{_import_url(table, preview.utility)}&preview={preview.pk}"
    return start_job(IMPORT, preview.utility, by, title, arguments, file=preview.file.name or "", back=back)


def finished_preview(table: Table, utility: Utility | None, number: str) -> Job | None:
    """Returns the job of that number, if it gave a preview of this table that has not been imported."""
    if not (number.isascii() and number.isdecimal() and len(number) < 19):
        return None
    done = Job.objects.filter(utility=utility, kind__in=[PREVIEW.name, IMPORT.name], state=Job.State.DONE)
    job = done.filter(pk=number, arguments__table=table.name).exclude(file="").first()
    if not job or not job.outcome.data:
        return None
    later = done.filter(file=job.file.name, pk__gt=job.pk)
    return job if all(each.outcome.data for each in later) else None


def preview_in(job: Job) -> Preview:
    return Preview.from_text(TABLES[job.arguments["table"]], job.outcome.data, _options(job))


def _options(job: Job) -> ReadOptions:
    return ReadOptions(**json.loads(job.arguments["options"]))


def _page(table: Table, utility: Utility, page: str) -> str:
    return utility.admin_url(f"{table.model._meta.app_label}_{table.model._meta.model_name}_{page}")


def _import_url(table: Table, utility: Utility) -> str:
    return _page(table, utility, "import").replace("?utility=", "?for=")


@contextmanager
def _importing(work: Work) -> Iterator[TableImport]:
    job = work.job
    table, by = TABLES[job.arguments["table"]], job.started_by
    if by and table.model.administered and not may(by, "administer", job.utility):
        raise Refused(f"{by} may no longer import {table.model._meta.verbose_name_plural}.")
    if not job.file:
        raise Refused(not_imported([Fault(EXPIRED)]))
    with job.file.open("rb") as file:
        yield TableImport(
            table, file, job.utility, job.arguments["name"], by, _options(job), progress=work.progress
        )


def _preview(work: Work, **_: Any) -> JobResult:
    with _importing(work) as importing:
        return _shown(work, importing, [])


def _shown(work: Work, importing: TableImport, said: list[tuple[int, str]]) -> JobResult:
    importing.checked = None
    preview = previewed(importing)
    if (checked := importing.checked) and checked.basis and isinstance(checked.outcome.rows, StagedRows):
        count = 0
        for count, piece in enumerate(checked.outcome.rows.pieces(), 1):
            work.progress(1, 1, "Finishing")
            cache.set(f"import:{work.job.pk}:{count}", piece, KEPT_SECONDS)
        cache.set(f"import:{work.job.pk}", (checked.outcome.fingerprint, checked.basis, count), KEPT_SECONDS)
    url = f"{_import_url(importing.table, work.job.utility)}&preview={work.job.pk}"
    remark = "nothing was imported" if said else "the file has faults" if preview.faults else ""
    return JobResult(url, said, preview.as_text(), remark)


def _checked_by(preview: Job, outcome: Outcome) -> tuple[CheckedFile | None, list[str]]:
    """Returns the rows that the preview left, if all are there, and their names in the cache."""
    name = f"import:{preview.pk}"
    fingerprint, basis, count = cache.get(name, ("", {}, 0))
    names = [f"{name}:{number + 1}" for number in range(count)]
    outcome.rows = rows = StagedRows(TABLES[preview.arguments["table"]], preview.utility)
    rows.take_pieces(filter(None, map(cache.get, names)))
    is_whole = fingerprint == outcome.fingerprint and len(rows) == sum(outcome.counts.values())
    return CheckedFile(outcome, basis) if is_whole else None, [name, *names]


def _import(work: Work, preview: int, **_: Any) -> JobResult:
    utility = work.job.utility
    with _importing(work) as importing:
        table = importing.table
        if not (earlier := finished_preview(table, utility, str(preview))):
            raise Refused(not_imported([Fault(EXPIRED)]))

        def result(outcome: Outcome) -> JobResult:
            said = [(messages.WARNING, str(each)) for each in outcome.warnings[:MOST_REPEATED]]
            if more := len(outcome.warnings) - len(said):
                said.append((messages.WARNING, f"The preview had {more:,} more warnings."))
            done = (messages.SUCCESS, imported(table, outcome))
            return JobResult(_page(table, utility, "changelist"), [done, *said])

        seen = preview_in(earlier).outcome
        importing.checked, names = _checked_by(earlier, seen)
        try:
            done = result(importing.save(seen.fingerprint, lambda outcome: work.finish(result(outcome))))
        except StalePreview:
            done = _shown(work, importing, [(messages.WARNING, STALE)])
        except Refused as error:
            raise Refused(not_imported(faults_in(error))) from None
    cache.delete_many(names)
    return done


PREVIEW, IMPORT = JobKind("preview-import", _preview), JobKind("import", _import)
JOBS = [PREVIEW, IMPORT]
