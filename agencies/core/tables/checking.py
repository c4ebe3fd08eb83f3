"""Turns a file's rows into records that are not saved yet, a batch at a time, and notes what is wrong."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import cache, partial
from itertools import product
from typing import Any

from django.core.exceptions import ValidationError
from django.db.models.base import ModelState

from agencies.core.access import may
from agencies.core.errors import Fault, Refused
from agencies.core.models import Agency, User, Utility
from agencies.core.tables.cells import cell_reader, plain_spacing, stay_as_typed
from agencies.core.tables.choices import spelled_agencies
from agencies.core.tables.definition import Table
from agencies.core.tables.keys import RowKeys, keys_of, scratch_database
from agencies.core.tables.outcome import ImportedRow
from agencies.core.tables.spool import batches
from agencies.core.tables.text import MAX_FAULTS
from agencies.core.tables.wanted import UNDER, ReadOptions, Sheet
from agencies.core.tables.writer import plain

# Stands for the value of a cell that cannot be read.
UNREAD = object()
Cells = list[tuple[int, dict[str, str]]]


class RelatedRecords:
    """Gives a table's records those that they point to, and loads each of them once."""

    def __init__(self, table: Table, utility: Utility | None) -> None:
        self.fields, self.utility = [each for each in table.fields.values() if each.is_relation], utility
        self.known: dict[str, dict[int | None, Any]] = defaultdict(lambda: {None: None})

    def attach(self, records: Sequence[Any]) -> None:
        for field in self.fields:
            known, ids = self.known[field.name], [vars(record)[field.attname] for record in records]
            known |= field.related_model._base_manager.in_bulk(set(ids) - known.keys())
            for record, pk in zip(records, ids, strict=True):
                record._state.fields_cache[field.name] = known.get(pk)
        for record in records if self.utility else ():
            record._state.fields_cache["utility"] = self.utility


class RowChecker:
    """Gathers `faults`, and has `stopped` if there were too many to go on."""

    def __init__(
        self,
        table: Table,
        sheets: list[Sheet],
        utility: Utility | None,
        user: User | None,
        options: ReadOptions,
    ) -> None:
        self.table, self.sheets, self.utility, self.user = table, sheets, utility, user
        self.faults = [fault for sheet in sheets for fault in sheet.faults]
        spellings = spelled_agencies(utility, options)
        self.reader = cache(partial(cell_reader, table, utility=utility, spellings=spellings))
        self.related = RelatedRecords(table, utility)
        self.stopped = False

    def rows(self) -> Iterator[list[ImportedRow]]:
        """Gives the rows whose cells can all be read, each matched with the stored record of its key."""
        with scratch_database() as database:
            keys = RowKeys(database)
            self._load_keys(keys)
            for sheet in self.sheets:
                said: set[tuple[str, str]] = set()
                for cells in batches(sheet.rows):
                    if len(self.faults) >= MAX_FAULTS:
                        self.stopped = True
                        return
                    yield self._match(sheet, cells, *self._values(sheet, cells, said), keys)

    def _load_keys(self, keys: RowKeys) -> None:
        table, names = self.table, list(self.table.identifying)
        stored = table.stored(self.utility).order_by("pk")
        rows = stored.values_list("pk", *(table.fields[name].attname for name in names))
        for batch in batches(rows.iterator(2000)):
            ids, *columns = map(list, zip(*batch, strict=True))
            keys.add_stored(keys_of(table, dict(zip(names, columns, strict=True))), ids)

    def _values(self, sheet: Sheet, rows: Cells, said: set[Any]) -> tuple[dict[str, list[Any]], set[str]]:
        """Returns each column's values, and the names of those that have one UNREAD."""
        table, values, flawed = self.table, dict[str, list[Any]](), set()
        reader = partial(self.reader, comma_may_be_decimal=sheet.comma_may_be_decimal)
        for name, other in ((name, each.otherwise) for name, each in table.by_name.items() if each.otherwise):
            for at, (line, cells) in enumerate(rows):
                text = "" if cells.get(other) else cells.get(name, "")
                if text and not _reads(reader(name), text) and _reads(reader(other), text):
                    rows[at] = line, {**cells, name: "", other: text}
        for name in table.by_name:
            texts = [cells.get(name, "") for _, cells in rows]
            if name in table.required and name not in sheet.columns:
                values[name] = [UNREAD] * len(rows)
                flawed.add(name)
            elif stay_as_typed(table, name, texts):
                values[name] = texts
            else:
                known, causes = self._read_each(reader(name), texts)
                values[name] = list(map(known.__getitem__, texts))
                flawed |= {name} if causes else set()
                for (line, cells), text in zip(rows, texts, strict=True) if causes else ():
                    # A wide table's header, or the start of its row, is named once for all its cells.
                    under, is_figure = cells.get(UNDER, ""), name == sheet.wide_figure
                    if text in causes and (not under or is_figure or (name, causes[text]) not in said):
                        self.faults.append(
                            Fault(causes[text], line, under if is_figure else name, sheet.name)
                        )
                        said.add((name, causes[text]))
        return values, flawed

    def _read_each(self, read: Any, texts: list[str]) -> tuple[dict[str, Any], dict[str, str]]:
        known, causes = dict.fromkeys(texts, UNREAD), dict[str, str]()
        for text in known:
            try:
                known[text] = read(text)
            except ValueError as error:
                causes[text] = str(error)
                if len(causes) > MAX_FAULTS:
                    self.stopped = True
                    break
        return known, causes

    def _match(
        self, sheet: Sheet, cells: Cells, values: dict[str, list[Any]], flawed: set[str], keys: RowKeys
    ) -> list[ImportedRow]:
        table = self.table
        rows = [ImportedRow(line, None, "new", {}, sheet.name, own.get(UNDER, "")) for line, own in cells]

        def unread(names: set[str]) -> set[int]:
            return {at for name in names for at, value in enumerate(values[name]) if value is UNREAD}

        def leave_out(gone: set[int], *others: list[Any]) -> None:
            for column in (rows, *values.values(), *others) if gone else ():
                column[:] = [each for at, each in enumerate(column) if at not in gone]

        leave_out(unread(flawed & table.identifying))
        own = keys_of(table, values)
        repeats = keys.repeats(own, [(row.line, row.sheet, row.under) for row in rows])
        for at, (line, name, under) in repeats.items():
            where = f" of the sheet “{name}”" * (name != sheet.name)
            where += f", column {under}" * (under != rows[at].under and bool(under))
            columns = ", ".join(name for name in table.key if name in sheet.columns)
            self.faults.append(rows[at].fault(f"it repeats line {line}{where}", columns))
        leave_out(unread(flawed) | repeats.keys(), own)
        ids = keys.stored(own)
        stored = table.model._default_manager.order_by().in_bulk(ids.values())
        self.related.attach(list(stored.values()))
        if len(stored) < len(rows):
            for row, record in zip(rows, self._new_records(values), strict=True):
                row.record = record
        compared = [name for name in sheet.columns if name in values and name not in table.key]
        for at, key in enumerate(own if stored else ()):
            if record := stored.get(ids.get(key)):
                self._change(rows[at], record, {name: values[name][at] for name in compared})
        return rows

    def _new_records(self, values: dict[str, list[Any]]) -> Iterator[Any]:
        """A bulk table's are copies of one blank record, which is several times quicker than making each."""
        model, owner = self.table.model, {"utility": self.utility} if self.utility else {}
        fields = {self.table.fields[name]: column for name, column in values.items()}
        if not self.table.bulk:
            names = [field.name for field in fields]
            for row in zip(*fields.values(), strict=True):
                yield model(**owner, **dict(zip(names, row, strict=True)))
            return
        related = {field.name: column for field, column in fields.items() if field.is_relation}
        for field in filter(lambda field: field.is_relation, fields):
            fields[field] = [each and each.id for each in fields[field]]
        blank, names = vars(model(**owner)), [field.attname for field in fields]
        records = []
        for row in zip(*fields.values(), strict=True):
            record, state = object.__new__(model), ModelState()
            record.__dict__ = own = blank.copy()
            own.update(zip(names, row))  # noqa: B905
            own["_state"], state.fields_cache = state, owner.copy()
            records.append(record)
        for name, column in related.items():
            for record, other in zip(records, column, strict=True):
                record._state.fields_cache[name] = other
        yield from records

    def _change(self, row: ImportedRow, record: Any, values: dict[str, Any]) -> None:
        for name, value in values.items():
            old = getattr(record, field := self.table.fields[name].name)
            if (plain_spacing(old) if isinstance(old, str) else old) != value:
                row.before[name] = plain(self.table.cell(record, name))
                setattr(record, field, value)
        row.record, row.state = record, "changed" if row.before else "unchanged"

    def faults_of(self, row: ImportedRow, *, alone: bool) -> list[Fault]:
        record = row.record
        try:
            if self.user and isinstance(record, Utility) and not _administers(self.user, record):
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

    def name_strangers(self) -> None:
        columns = [name for name, field in self.table.fields.items() if field.related_model is Agency]
        for sheet, name in product(self.sheets, columns):
            read = self.reader(name, comma_may_be_decimal=sheet.comma_may_be_decimal)
            for text in filter(None, (cells.get(name) for _, cells in sheet.rows)):
                if text not in sheet.strangers and not _reads(read, text):
                    sheet.strangers.append(text)
                    if len(sheet.strangers) >= MAX_FAULTS:
                        return


def _reads(read: Any, text: str) -> bool:
    try:
        read(text)
    except ValueError:
        return False
    return True


def _administers(user: User, utility: Utility) -> bool:
    return user.is_superuser or bool(utility.pk and may(user, "administer", utility))
