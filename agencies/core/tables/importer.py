"""Imports a table, all or nothing. A preview is the same import, rolled back."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cache, partial
from itertools import product
from typing import Any

from django.core.exceptions import ValidationError
from django.db import transaction
from simple_history.utils import bulk_create_with_history, bulk_update_with_history

from agencies.core.access import may
from agencies.core.errors import BadFile, Fault, Refused
from agencies.core.models import Agency, User, Utility
from agencies.core.quantities.parsing import tidy
from agencies.core.tables.cells import cell_reader, plain_spacing, suggestion
from agencies.core.tables.choices import remember, spelled_agencies, wanted_for
from agencies.core.tables.definition import TABLES, Table
from agencies.core.tables.outcome import ImportedRow, Outcome, far_dates
from agencies.core.tables.reader import FileTables, read_file
from agencies.core.tables.text import MAX_FAULTS
from agencies.core.tables.wanted import UNDER, ReadOptions, Sheet
from agencies.core.tables.writer import plain

STOPPED = f"checking stopped here, after the first {MAX_FAULTS} faults"


class StalePreview(Refused):
    """The import would no longer do what its preview showed."""


def import_file(
    table: Table,
    data: bytes,
    utility: Utility | None,
    *,
    name: str = "",
    user: User | None = None,
    dry_run: bool = False,
    options: ReadOptions | None = None,
) -> Outcome:
    """Raises BadFile with the faults, up to the first hundred."""
    try:
        found = read_for(table, data, utility, options)
        return import_tables(table, found, utility, name=name, user=user, dry_run=dry_run, options=options)
    except BadFile as error:
        raise BadFile(error.faults, name) from None


def read_for(table: Table, data: bytes, utility: Utility | None, options: ReadOptions | None) -> FileTables:
    owner = None if table.model is Utility else utility
    return read_file(data, wanted_for(table, owner, options or ReadOptions()))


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
    return import_tables(table, found, utility, name=name, user=user, dry_run=dry_run, keep=keep)


@transaction.atomic
def import_tables(
    table: Table,
    found: FileTables,
    utility: Utility | None,
    *,
    name: str = "",
    user: User | None = None,
    dry_run: bool = False,
    keep: bool = False,
    options: ReadOptions | None = None,
    as_seen: str = "",
) -> Outcome:
    """`as_seen` is the fingerprint of the preview. Unknown agencies go in their sheet's `strangers`."""
    if utility:
        utility.lock()
    owner = None if table.model is Utility else utility
    job = _Import(table, found, owner, user, f"Imported {name}"[:100], options or ReadOptions())
    outcome = job.run(keep)
    if faults := BadFile(dict.fromkeys(job.faults)).faults:
        if job.stopped or len(faults) > MAX_FAULTS:
            faults = faults[:MAX_FAULTS]
            faults.append(replace(faults[-1], cause=STOPPED, column=""))
        job.name_strangers()
        raise BadFile(faults)
    if as_seen and as_seen != outcome.fingerprint:
        raise StalePreview("The records have changed since the preview, so nothing was imported.")
    if owner and table not in TABLES.used_by(owner):
        cause = f"{table.name} belong to a feature that is switched off, so no page shows them until it is on"
        outcome.warnings.insert(0, Fault(cause))
    if owner and options:
        remember(table, owner, options)
    transaction.set_rollback(dry_run)
    return outcome


def _reads(read: Any, text: str) -> bool:
    try:
        read(text)
    except ValueError:
        return False
    return True


class _Import:
    def __init__(
        self,
        table: Table,
        found: FileTables,
        utility: Utility | None,
        user: User | None,
        reason: str,
        options: ReadOptions,
    ) -> None:
        self.table, self.found, self.utility, self.user, self.reason = table, found, utility, user, reason
        self.faults = [fault for sheet in found.sheets for fault in sheet.faults]
        spellings = spelled_agencies(utility, options)
        self.reader = cache(partial(cell_reader, table, utility=utility, spellings=spellings))
        self.stopped = False

    def run(self, keep: bool) -> Outcome:
        table = self.table
        outcome, touched = Outcome([], self.found.warnings), []
        for row in self._match_rows():
            outcome.rows.append(row)
            if row.state == "new" or (row.before and not keep):
                faults = self._faults(row, alone=True) if table.bulk else []
                self.faults += faults
                touched += [] if faults else [row]
        if self.stopped:
            return outcome
        written = self._write_bulk(touched) if table.bulk else self._write_each(touched)
        if table.review and self.utility and written:
            rows = {id(row.record): row for row in written}
            incomplete = bool(self.faults)
            for found in table.review(self.utility, [row.record for row in written]):
                if found.about_total and incomplete:
                    continue
                own = rows.get(id(found.record))
                fault = (
                    own.fault(found.cause, found.column) if own else Fault(found.cause, None, found.column)
                )
                (outcome.warnings if found.warning else self.faults).append(fault)
        if self.utility and written:
            outcome.warnings += far_dates(table, written, self.utility.today().year)
        return outcome

    def name_strangers(self) -> None:
        columns = [name for name, field in self.table.fields.items() if field.related_model is Agency]
        for sheet, name in product(self.found.sheets, columns):
            read = self.reader(name, comma_may_be_decimal=sheet.comma_may_be_decimal)
            texts = dict.fromkeys(cells[name] for _, cells in sheet.rows if cells.get(name))
            for text in texts:
                try:
                    read(text)
                except ValueError:
                    sheet.strangers.append(text)
                    if len(sheet.strangers) >= MAX_FAULTS:
                        return

    def _is_enough(self) -> bool:
        self.stopped = len(self.faults) >= MAX_FAULTS
        return self.stopped

    def _match_rows(self) -> Iterator[ImportedRow]:
        table = self.table
        related = [field.name for field in table.fields.values() if field.is_relation]
        stored = {
            self._key({name: getattr(record, table.fields[name].name) for name in table.identifying}): record
            for record in table.stored(self.utility).prefetch_related(*related).order_by("pk")
        }
        seen: dict[tuple[Any, ...], ImportedRow] = {}
        for sheet in self.found.sheets:
            for row, values in self._values(sheet):
                if not values.keys() >= table.identifying:
                    continue
                key = self._key(values)
                if (first := seen.setdefault(key, row)) is not row:
                    where = f" of the sheet “{first.sheet}”" * (first.sheet != row.sheet)
                    where += f", column {first.under}" * (first.under != row.under and bool(first.under))
                    columns = ", ".join(name for name in table.key if name in sheet.columns)
                    self.faults.append(row.fault(f"it repeats line {first.line}{where}", columns))
                elif len(values) == len(table.by_name):
                    yield self._fill(row, values, stored.get(key), sheet.columns)

    def _values(self, sheet: Sheet) -> Iterator[tuple[ImportedRow, dict[str, Any]]]:
        """Each row, with those of its cells that can be read."""
        table = self.table
        absent = set(table.required) - set(sheet.columns)
        readers = {
            name: self.reader(name, comma_may_be_decimal=sheet.comma_may_be_decimal)
            for name in table.by_name
            if name not in absent
        }
        said = set()
        fallbacks = [(name, column.otherwise) for name, column in table.by_name.items() if column.otherwise]
        for line, cells in sheet.rows:
            if self._is_enough():
                return
            row, values = ImportedRow(line, None, "new", {}, sheet.name, cells.get(UNDER, "")), {}
            for name, other in fallbacks:
                text = "" if cells.get(other) else cells.get(name, "")
                if text and not _reads(readers[name], text) and _reads(readers[other], text):
                    cells = {**cells, name: "", other: text}
            for name, read in readers.items():
                try:
                    values[name] = read(cells.get(name, ""))
                except ValueError as error:
                    # A wide table's header, or the start of its row, is named once for all its cells.
                    if not row.under or (name, str(error)) not in said or name == sheet.wide_figure:
                        column = row.under if name == sheet.wide_figure else name
                        self.faults.append(Fault(str(error), line, column, sheet.name))
                    said.add((name, str(error)))
            yield row, values

    def _key(self, values: dict[str, Any]) -> tuple[Any, ...]:
        parts = [values[name] for name in self.table.whole_key]
        parts += [values[self.table.signed] < 0] if self.table.signed else []
        return tuple(tidy(part).casefold() if isinstance(part, str) else part for part in parts)

    def _fill(self, row: ImportedRow, values: dict[str, Any], record: Any, columns: list[str]) -> ImportedRow:
        table = self.table
        owner = {"utility": self.utility} if self.utility else {}
        if record is None:
            row.record = table.model(
                **owner, **{table.fields[name].name: each for name, each in values.items()}
            )
            return row
        record._state.fields_cache.update(owner)
        for name in columns:
            if name in values and name not in table.key:
                old = getattr(record, table.fields[name].name)
                if (plain_spacing(old) if isinstance(old, str) else old) != values[name]:
                    row.before[name] = plain(table.cell(record, name))
                    setattr(record, table.fields[name].name, values[name])
        row.record, row.state = record, "changed" if row.before else "unchanged"
        return row

    def _faults(self, row: ImportedRow, *, alone: bool) -> list[Fault]:
        record = row.record
        try:
            if self.user and isinstance(record, Utility) and not self._administers(self.user, record):
                raise Refused("only the owner of the installation adds a utility, or changes another's")
            record.prepare()
            if not alone:
                record.check_against_others()
                record.validate_constraints()
        except Refused as refusal:
            return [row.fault(reason) for reason in refusal.reasons]
        except ValidationError as error:
            columns = {field.name: name for name, field in self.table.fields.items()}
            return [
                row.fault(message, columns.get(name, ""))
                for name, errors in error.update_error_dict({}).items()
                for message in ValidationError(errors).messages
            ]
        return []

    @staticmethod
    def _administers(user: User, utility: Utility) -> bool:
        return user.is_superuser or bool(utility.pk and may(user, "administer", utility))

    def _write_each(self, rows: list[ImportedRow]) -> list[ImportedRow]:
        """A row that conflicts with a stored one is tried again, since a later line may change that one."""
        written: list[ImportedRow] = []
        while True:
            failed = []
            for row in rows:
                if faults := self._faults(row, alone=False):
                    failed.append((row, faults))
                    if len(failed) >= 10 * MAX_FAULTS and not written:
                        self.faults += [fault for _, faults in failed for fault in faults]
                        return []
                else:
                    row.record._change_reason = self.reason
                    row.record.save()
                    written.append(row)
            if len(failed) in (0, len(rows)):
                self.faults += [fault for _, faults in failed for fault in faults]
                return written
            rows = [row for row, _ in failed]

    def _write_bulk(self, rows: list[ImportedRow]) -> list[ImportedRow]:
        model: Any = self.table.model
        new, changed = ([row.record for row in rows if row.state == state] for state in ("new", "changed"))
        names = [f.name for f in model._meta.concrete_fields if not f.primary_key]
        if hasattr(model, "history"):
            history = {"batch_size": 500, "default_user": self.user, "default_change_reason": self.reason}
            bulk_create_with_history(new, model, **history)
            bulk_update_with_history(changed, model, names, **history)
        else:
            model.objects.bulk_create(new, batch_size=500)
            model.objects.bulk_update(changed, names, batch_size=500)
        self.table.after_bulk(changed)
        return rows
