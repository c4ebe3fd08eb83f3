"""Imports a table, all or nothing.

A file is read and checked with no lock, in a rehearsal that stores nothing. The lock is taken only to save,
and if any table that the check read has been edited by then, the file is checked again.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from typing import IO, Any

from django.db import transaction

from agencies.core.database.bulk import BulkRows
from agencies.core.database.edits import edit_tokens, noting_tables, stands_for
from agencies.core.database.rehearsal import rehearsal
from agencies.core.errors import BadFile, Fault, Refused
from agencies.core.models import Job, User, Utility
from agencies.core.tables.cells import suggestion
from agencies.core.tables.checking import RowChecker
from agencies.core.tables.choices import remember, wanted_for
from agencies.core.tables.definition import TABLES, Finding, Table
from agencies.core.tables.outcome import FarDates, ImportedRow, Outcome, first_of_each_kind
from agencies.core.tables.reader import FileTables, read_file
from agencies.core.tables.spool import batches
from agencies.core.tables.staging import StagedRows
from agencies.core.tables.text import MAX_FAULTS
from agencies.core.tables.wanted import ReadOptions, Sheet

STOPPED = f"checking stopped here, after the first {MAX_FAULTS} faults"
# A file is checked so many times outside the lock. After that it is checked under it, where no edit can come.
TRIES = 2
# It is told how much of the present stage is done, of how much, and what is being done.
Progress = Callable[[float, float, str], object]


class StalePreview(Refused):
    """The import would no longer do what its preview showed."""


def import_file(
    table: Table,
    data: bytes | IO[bytes],
    utility: Utility | None,
    *,
    name: str = "",
    user: User | None = None,
    dry_run: bool = False,
    options: ReadOptions | None = None,
) -> Outcome:
    """Raises BadFile with the faults, up to the first hundred."""
    job = TableImport(table, data, utility, name, user, options or ReadOptions())
    try:
        return job.preview() if dry_run else job.save()
    except BadFile as error:
        raise BadFile(error.faults, name) from None


def import_sheet(
    table: Table,
    sheet: Sheet,
    utility: Utility | None,
    *,
    name: str = "",
    user: User | None = None,
    dry_run: bool = False,
    keep: bool = False,
) -> Outcome:
    """For rows that are under our columns already. With `keep`, those that are stored stay as they are."""
    known, line = list(table.by_name), sheet.header_line
    faults = [
        Fault(f"there is no such column{suggestion(column, known)}", line, column)
        for column in sheet.columns
        if column not in known
    ]
    faults += [
        Fault("the column is missing", line, each) for each in table.required if each not in sheet.columns
    ]
    found = FileTables([replace(sheet, faults=sheet.faults + faults)])
    job = TableImport(table, found, utility, name, user, keep=keep)
    return job.preview() if dry_run else job.save()


@dataclass
class CheckedFile:
    """`basis` is the day, and the edit token of each table that was read. Without one it cannot be relied on.

    `held` are the rows to save of a table that is not staged, and `checker` has their faults.
    """

    outcome: Outcome
    basis: dict[str, Any] = field(default_factory=dict)
    held: list[ImportedRow] = field(default_factory=list)
    checker: RowChecker | None = None


@dataclass
class TableImport:
    """`preview` and `save` raise BadFile. They leave the file in `found`, with its strangers."""

    table: Table
    data: bytes | IO[bytes] | FileTables
    utility: Utility | None
    name: str = ""
    user: User | None = None
    options: ReadOptions = field(default_factory=ReadOptions)
    keep: bool = False
    progress: Progress = lambda done, of, doing: None
    found: FileTables | None = None
    checked: CheckedFile | None = None
    is_rehearsing: bool = False

    @property
    def owner(self) -> Utility | None:
        return None if self.table.model is Utility else self.utility

    @property
    def reason(self) -> str:
        return f"Imported {self.name}"[:100]

    def read(self, options: ReadOptions) -> FileTables:
        if isinstance(self.data, FileTables):
            return self.data
        wanted = wanted_for(self.table, self.owner, options)

        def progress(line: int, of: int) -> None:
            self.progress(line, of, f"Reading line {line:,}")

        return read_file(self.data, replace(wanted, progress=progress))

    def preview(self) -> Outcome:
        """Makes every check that `save` would, but stores nothing and takes no lock."""
        self.checked = self._rehearse(to_the_end=True)
        return self.checked.outcome

    def save(self, as_seen: str = "", last: Callable[[Outcome], object] = lambda outcome: None) -> Outcome:
        """`as_seen` is the fingerprint of the preview. `last` is called in the transaction that saves.

        What is in `checked` is saved without reading the file, if nothing that it rests on has changed.
        """
        checked, tries = self.checked, TRIES if self.owner else 0
        while True:
            if tries and not (checked and self._is_current(checked)):
                checked, tries = self._rehearse(to_the_end=False), tries - 1
                self._require_as_seen(checked, as_seen)
            self.is_rehearsing = False
            with transaction.atomic():
                if self.utility:
                    self.utility.lock()
                if not (checked and self._is_current(checked)):
                    if tries:
                        continue
                    checked = self._check()
                self._require_as_seen(checked, as_seen)
                self._write(checked)
                if self.owner and self.options != ReadOptions():
                    remember(self.table, self.owner, self.options)
                last(checked.outcome)
                return checked.outcome

    def _require_as_seen(self, checked: CheckedFile, as_seen: str) -> None:
        if as_seen and as_seen != checked.outcome.fingerprint:
            raise StalePreview("The records have changed since the preview, so nothing was imported.")

    def _now(self) -> dict[str, Any]:
        return {**edit_tokens(self.owner), "": str(self.owner.today())} if self.owner else {}

    def _is_current(self, checked: CheckedFile) -> bool:
        now = self._now()
        return bool(checked.basis) and all(now.get(name) == then for name, then in checked.basis.items())

    def _rehearse(self, to_the_end: bool) -> CheckedFile:
        """A file with faults is always taken to the end, so that all of them are named at once."""
        before, read = self._now(), {self.table.model._meta.db_table, Utility._meta.db_table}
        self.is_rehearsing = True
        with rehearsal(self.owner.pk if self.owner else None) as written:
            with noting_tables(read):
                checked = self._check()
            is_reusable = not written
            if not self.table.is_staged and (to_the_end or (checked.checker and checked.checker.faults)):
                self._write(checked)
                is_reusable = False
        if is_reusable and self.owner:
            read.discard(Job._meta.db_table)  # It is read only to see whether Cancel was pressed.
            checked.basis = {
                name: before.get(name) for name in {"", *(stands_for()[each] or "" for each in read)}
            }
        return checked

    def _check(self) -> CheckedFile:
        """A staged table's faults are all raised here, and the others' by `_write`."""
        table, owner = self.table, self.owner
        self.found = found = self.read(self.options)
        checker = RowChecker(table, found.sheets, owner, self.user, self.options)
        saved = ("new",) if self.keep else ("new", "changed")
        staged, every = StagedRows(table, owner, saved), list[ImportedRow]()
        outcome, dates = Outcome(staged if table.is_staged else every, found.warnings), FarDates(table)
        checked = CheckedFile(outcome, checker=checker)
        done, total = 0, sum(len(sheet.rows) for sheet in found.sheets)
        for rows in checker.rows():
            if rows and not done:  # A default, such as the only open case, may have become another.
                outcome.mark(
                    [str(table.cell(rows[0].record, n)) for n, c in table.by_name.items() if c.default]
                )
            done += len(rows)
            self.progress(done, total, f"Checking row {done:,} of {total:,}")
            outcome.count(rows)
            touched = [row for row in rows if row.state in saved]
            if table.bulk and (
                faults := {id(r): f for r in touched if (f := checker.faults_of(r, alone=True))}
            ):
                checker.faults += [fault for own in faults.values() for fault in own]
                rows, touched = ([row for row in each if id(row) not in faults] for each in (rows, touched))
            if table.is_staged:
                staged.add(rows)
                dates.add(touched)
            else:
                every += rows
                checked.held += touched
        if owner and table not in TABLES.used_by(owner):
            cause = (
                f"{table.name} belong to a feature that is switched off, so no page shows them until it is on"
            )
            outcome.warnings.insert(0, Fault(cause))
        if table.is_staged and owner and not checker.stopped and any(map(outcome.counts.get, saved)):
            self.progress(1, 1, "Checking the rows together")
            findings = first_of_each_kind(table.screen(owner, staged) if table.screen else ())
            self._take(findings, staged.__getitem__, checked)
            outcome.warnings += dates.warnings(owner.today().year)
        if table.is_staged or checker.stopped:
            self._refuse_if_faulty(checker)
        return checked

    def _take(self, findings: Iterable[Finding], row_of: Callable[[Any], Any], checked: CheckedFile) -> None:
        faults = checked.checker.faults if checked.checker else []
        incomplete = bool(faults)
        for found in findings:
            if not (found.about_total and incomplete):
                row = row_of(found.record)
                fault = (
                    row.fault(found.cause, found.column) if row else Fault(found.cause, None, found.column)
                )
                (checked.outcome.warnings if found.warning else faults).append(fault)

    def _refuse_if_faulty(self, checker: RowChecker) -> None:
        if faults := BadFile(dict.fromkeys(checker.faults)).faults:
            if checker.stopped or len(faults) > MAX_FAULTS:
                faults = faults[:MAX_FAULTS]
                faults.append(replace(faults[-1], cause=STOPPED, column=""))
            checker.name_strangers()
            raise BadFile(faults)

    def _saving(self, done: int, total: int) -> None:
        doing = "Trying" if self.is_rehearsing else "Saving"
        self.progress(done, total, f"{doing} row {done + 1:,} of {total:,}")

    def _write(self, checked: CheckedFile) -> None:
        table, owner, outcome = self.table, self.owner, checked.outcome
        if isinstance(rows := outcome.rows, StagedRows):
            rows.write(self.user, self.reason, lambda done: self._saving(done, len(rows)))
        elif checker := checked.checker:
            written = (
                self._write_bulk(checked.held) if table.bulk else self._write_each(checked.held, checker)
            )
            if table.review and owner and written:
                own = {id(row.record): row for row in written}
                findings = table.review(owner, [row.record for row in written])
                self._take(findings, lambda record: own.get(id(record)), checked)
            self._refuse_if_faulty(checker)
            dates = FarDates(table)
            for batch in batches(written):
                dates.add(batch)
            outcome.warnings += dates.warnings(owner.today().year) if owner else ()

    def _write_each(self, rows: list[ImportedRow], checker: RowChecker) -> list[ImportedRow]:
        """A row that conflicts with a stored one is tried again, since a later line may change that one."""
        written, total = list[ImportedRow](), len(rows)
        while True:
            failed = []
            for row in rows:
                self._saving(len(written), total)
                if faults := checker.faults_of(row, alone=False):
                    failed.append((row, faults))
                    if len(failed) >= 10 * MAX_FAULTS and not written:
                        checker.faults += [fault for _, faults in failed for fault in faults]
                        return []
                else:
                    row.record._change_reason = self.reason
                    row.record.save()
                    written.append(row)
            if len(failed) in (0, len(rows)):
                checker.faults += [fault for _, faults in failed for fault in faults]
                return written
            rows = [row for row, _ in failed]

    def _write_bulk(self, rows: list[ImportedRow]) -> list[ImportedRow]:
        bulk, done = BulkRows(self.table.model), 0
        for batch in batches(rows):
            self._saving(done, len(rows))
            new, changed = ([row.record for row in batch if row.state == each] for each in ("new", "changed"))
            for record, pk in zip(new, bulk.insert(bulk.stored(new), self.user, self.reason), strict=True):
                record.pk, record._state.adding, record._state.db = pk, False, "default"
            bulk.update(bulk.stored(changed), self.user, self.reason)
            self.table.after_bulk(changed)
            done += len(batch)
        return rows
