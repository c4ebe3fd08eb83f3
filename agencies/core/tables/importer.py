"""Imports a table, all or nothing. A preview is the same import, rolled back."""

from collections import Counter
from dataclasses import dataclass, field
from typing import Any, Literal

from django.core.exceptions import ValidationError
from django.db import transaction
from simple_history.utils import bulk_create_with_history, bulk_update_with_history

from agencies.core.access import may
from agencies.core.errors import BadFile, Fault, Refused
from agencies.core.models import User, Utility
from agencies.core.quantities.parsing import MONTHS, fold, parse_period, tidy
from agencies.core.tables.cells import cell_reader, plain_spacing, suggestion
from agencies.core.tables.definition import Table
from agencies.core.tables.reader import Sheet, read_table
from agencies.core.tables.writer import plain


@dataclass
class ImportedRow:
    line: int
    record: Any
    state: Literal["new", "changed", "unchanged"]
    before: dict[str, str] = field(default_factory=dict)


@dataclass
class Outcome:
    rows: list[ImportedRow] = field(default_factory=list)
    warnings: list[Fault] = field(default_factory=list)

    @property
    def counts(self) -> dict[str, int]:
        states = Counter[str](row.state for row in self.rows)
        return {state: states[state] for state in ("new", "changed", "unchanged")}

    def __str__(self) -> str:
        return ", ".join(f"{count:,} {state}" for state, count in self.counts.items())


def import_file(
    table: Table,
    data: bytes,
    utility: Utility | None,
    *,
    name: str = "",
    user: User | None = None,
    dry_run: bool = False,
) -> Outcome:
    """Raises BadFile with every fault."""
    try:
        sheet = read_table(data, table.by_name)
        return import_sheet(table, sheet, utility, name=name, user=user, dry_run=dry_run)
    except BadFile as error:
        raise BadFile(error.faults, name) from None


@transaction.atomic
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
    """With `keep`, rows that are already there stay as they are."""
    if utility:
        utility.lock()
    job = _Import(table, sheet, None if table.model is Utility else utility, user, f"Imported {name}"[:100])
    outcome = job.run(keep)
    if job.faults:
        raise BadFile(job.faults)
    transaction.set_rollback(dry_run)
    return outcome


def _is_period(header: str) -> bool:
    try:
        parse_period(header)
    except ValueError:
        return fold(header) in MONTHS
    return True


class _Import:
    def __init__(
        self, table: Table, sheet: Sheet, utility: Utility | None, user: User | None, reason: str
    ) -> None:
        self.table, self.sheet, self.utility, self.user, self.reason = table, sheet, utility, user, reason
        self.faults = list(sheet.faults)

    def run(self, keep: bool) -> Outcome:
        table = self.table
        self._take_other_headers()
        self._check_header()
        outcome = Outcome(self._match_rows(), list(self.sheet.warnings))
        touched = [row for row in outcome.rows if row.state == "new" or (row.before and not keep)]
        written = self._write_bulk(touched) if table.bulk else self._write_each(touched)
        if table.review and self.utility and written:
            lines = {id(row.record): row.line for row in written}
            incomplete = bool(self.faults)
            for found in table.review(self.utility, [row.record for row in written]):
                if found.about_total and incomplete:
                    continue
                fault = Fault(found.cause, lines.get(id(found.record)), found.column)
                (outcome.warnings if found.warning else self.faults).append(fault)
        return outcome

    def _take_other_headers(self) -> None:
        """A column that the file lacks may be there in the plural, or under one of its other headers."""
        sheet = self.sheet
        for name, column in self.table.by_name.items():
            others = {fold(other) for other in (f"{name}s", *column.also)}
            typed = [
                each for each in sheet.columns if each not in self.table.by_name and fold(each) in others
            ]
            if name not in sheet.columns and len(typed) == 1:
                sheet.columns[sheet.columns.index(typed[0])] = name
                for _, row in sheet.rows:
                    if typed[0] in row:
                        row[name] = row.pop(typed[0])

    def _check_header(self) -> None:
        known, line = list(self.table.by_name), self.sheet.header_line
        unknown = [name for name in self.sheet.columns if name not in known]
        across = [name for name in unknown if _is_period(name)]
        if len(across) > 1:
            cause = f"each period needs a row of its own, under the columns {', '.join(self.table.required)}"
            self.faults.append(Fault(cause, line, f"{across[0]} to {across[-1]}"))
        for name in unknown:
            if len(across) < 2 or name not in across:
                hint = suggestion(name, known) or f": the columns are {', '.join(known)}"
                self.faults.append(Fault(f"there is no such column{hint}", line, name))
        self.faults += [
            Fault("the column is missing", line, name)
            for name in self.table.required
            if name not in self.sheet.columns
        ]

    def _match_rows(self) -> list[ImportedRow]:
        table, sheet = self.table, self.sheet
        absent = set(table.required) - set(sheet.columns)
        readers = {
            name: cell_reader(table, name, self.utility, sheet.comma_may_be_decimal)
            for name in table.by_name
            if name not in absent
        }
        related = [field.name for field in table.fields.values() if field.is_relation]
        stored = {
            self._key({name: getattr(record, table.fields[name].name) for name in table.identifying}): record
            for record in table.stored(self.utility).prefetch_related(*related).order_by("pk")
        }
        seen: dict[tuple[Any, ...], int] = {}
        rows = []
        for line, cells in sheet.rows:
            values = {}
            for name, read in readers.items():
                try:
                    values[name] = read(cells.get(name, ""))
                except ValueError as error:
                    self.faults.append(Fault(str(error), line, name))
            if not values.keys() >= table.identifying:
                continue
            key = self._key(values)
            if seen.setdefault(key, line) != line:
                columns = ", ".join(name for name in table.key if name in sheet.columns)
                self.faults.append(Fault(f"it repeats line {seen[key]}", line, columns))
            elif len(values) == len(table.by_name):
                rows.append(self._row(line, values, stored.get(key)))
        return rows

    def _key(self, values: dict[str, Any]) -> tuple[Any, ...]:
        parts = [values[name] for name in self.table.key]
        parts += [values[self.table.signed] < 0] if self.table.signed else []
        return tuple(tidy(part).casefold() if isinstance(part, str) else part for part in parts)

    def _row(self, line: int, values: dict[str, Any], record: Any) -> ImportedRow:
        table = self.table
        owner = {"utility": self.utility} if self.utility else {}
        if record is None:
            fields = {table.fields[name].name: value for name, value in values.items()}
            return ImportedRow(line, table.model(**owner, **fields), "new")
        record._state.fields_cache.update(owner)
        before = {}
        for name in self.sheet.columns:
            if name in values and name not in table.key:
                old = getattr(record, table.fields[name].name)
                if (plain_spacing(old) if isinstance(old, str) else old) != values[name]:
                    before[name] = plain(table.cell(record, name))
                    setattr(record, table.fields[name].name, values[name])
        return ImportedRow(line, record, "changed" if before else "unchanged", before)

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
            return [Fault(reason, row.line) for reason in refusal.reasons]
        except ValidationError as error:
            columns = {field.name: name for name, field in self.table.fields.items()}
            return [
                Fault(message, row.line, columns.get(name, ""))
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
                else:
                    row.record._change_reason = self.reason
                    row.record.save()
                    written.append(row)
            if len(failed) in (0, len(rows)):
                self.faults += [fault for _, faults in failed for fault in faults]
                return written
            rows = [row for row, _ in failed]

    def _write_bulk(self, rows: list[ImportedRow]) -> list[ImportedRow]:
        checked = [(row, self._faults(row, alone=True)) for row in rows]
        self.faults += [fault for _, faults in checked for fault in faults]
        sound = [row for row, faults in checked if not faults]
        model: Any = self.table.model
        new, changed = ([row.record for row in sound if row.state == state] for state in ("new", "changed"))
        names = [f.name for f in model._meta.concrete_fields if not f.primary_key]
        if hasattr(model, "history"):
            history = {"batch_size": 500, "default_user": self.user, "default_change_reason": self.reason}
            bulk_create_with_history(new, model, **history)
            bulk_update_with_history(changed, model, names, **history)
        else:
            model.objects.bulk_create(new, batch_size=500)
            model.objects.bulk_update(changed, names, batch_size=500)
        self.table.after_bulk(changed)
        return sound
