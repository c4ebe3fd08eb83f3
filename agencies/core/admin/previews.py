"""What staff are shown of an import before they confirm it."""

import json
import re
from contextlib import suppress
from dataclasses import astuple, dataclass, field
from itertools import starmap

from agencies.core.documents.blocks import Block, Grid, Note, Row
from agencies.core.errors import BadFile, Fault, Refused
from agencies.core.tables.definition import Table
from agencies.core.tables.importer import STOPPED, TableImport
from agencies.core.tables.outcome import Outcome
from agencies.core.tables.reader import FileTables
from agencies.core.tables.wanted import ReadOptions, Sheet
from agencies.core.tables.writer import plain

SHOWN_FAULTS, MOST_SHEETS = 2000, 200
STALE = "The records have changed since the preview, so nothing was imported. This is the preview now."
EXPIRED = "this upload has been imported already, or has expired"
# The importer names the options of its command. On a page they are the fields of the matching form.
OPTION = re.compile(r" \(--(map|fill|date-order)\b[^\n]*?\)(?=$|, or )")


@dataclass
class Preview:
    table: Table
    outcome: Outcome
    faults: list[Fault]
    found: FileTables | None = None
    options: ReadOptions = field(default_factory=ReadOptions)
    # The upload, where it has to be previewed again.
    stale: bytes | None = None
    sample: Grid | None = None

    def has_errors(self) -> bool:
        return bool(self.faults)

    has_validation_errors = has_errors

    def blocks(self) -> list[Block]:
        if self.faults:
            count = f"{len(self.faults):,} fault{'s' * (len(self.faults) > 1)}"
            count = "many faults" if self.faults[-1].cause == STOPPED else count
            return [
                Note(f"Nothing was imported. The file has {count}.", "bad"),
                _faults(self.faults, "Faults"),
            ]
        blocks: list[Block] = [Note(f"Nothing is saved until you confirm: {self.outcome}.")]
        if warnings := self.outcome.warnings:
            blocks += [
                Note("Check first what looks wrong, or was left out.", "warning"),
                _faults(warnings, "To check"),
            ]
        return blocks

    def rows(self) -> Grid:
        if self.sample:
            return self.sample
        table, shown, count = self.table, self.outcome.sample, sum(self.outcome.counts.values())
        cells = {
            name: [
                (f"{row.before[name] or '(empty)'} → " if name in row.before else "")
                + plain(table.cell(row.record, name))
                for row in shown
            ]
            for name in table.by_name
        }
        cells = {name: column for name, column in cells.items() if any(column)}
        rows = (
            Row((_place(row.sheet, row.line), row.state, *rest))
            for row, *rest in zip(shown, *cells.values(), strict=True)
        )
        caption = "Rows" if len(shown) == count else f"{len(shown)} of the {count:,} rows, with changes first"
        return Grid(("Line", "Change", *cells), tuple(rows), caption, "l")

    def as_text(self) -> str:
        """Gives all that its page shows. As text, it keeps the order of a file's headers in any database."""
        sheets = (
            json.dumps([each.columns, each.headers, each.fills, sorted(each.asks), each.strangers])
            for each in (self.found.sheets if self.found else ())
        )
        sample = self.rows()
        return json.dumps(
            {
                "counts": self.outcome.counts,
                "fingerprint": self.outcome.fingerprint,
                "faults": list(map(astuple, self.faults)),
                "warnings": list(map(astuple, self.outcome.warnings[: SHOWN_FAULTS + 1])),
                "sample": [sample.headers, [row.cells for row in sample.rows], sample.caption],
                "found": self.found and [list(dict.fromkeys(sheets))[:MOST_SHEETS], self.found.pages],
            }
        )

    @classmethod
    def from_text(cls, table: Table, text: str, options: ReadOptions) -> "Preview":
        kept = json.loads(text)
        outcome = Outcome(warnings=list(starmap(Fault, kept["warnings"])))
        outcome.counts, outcome.fingerprint = kept["counts"], kept["fingerprint"]
        preview = cls(table, outcome, list(starmap(Fault, kept["faults"])), options=options)
        columns, rows, caption = kept["sample"]
        preview.sample = Grid(tuple(columns), tuple(Row(tuple(row)) for row in rows), caption, "l")
        if kept["found"]:
            sheets = [
                Sheet(names, headers=headers, fills=fills, asks=set(asks), strangers=strangers)
                for names, headers, fills, asks, strangers in map(json.loads, kept["found"][0])
            ]
            preview.found = FileTables(sheets, pages=kept["found"][1])
        return preview


def previewed(importing: TableImport) -> Preview:
    result = Preview(importing.table, Outcome(), [], options=importing.options)
    try:
        result.outcome = importing.preview()
    except Refused as error:
        result.faults = faults_in(error)
        if not importing.found and importing.options != ReadOptions():
            with suppress(Refused):  # The options may be at fault, so they are offered again.
                importing.found = importing.read(ReadOptions())
    result.found = importing.found
    return result


def faults_in(error: Refused) -> list[Fault]:
    return error.faults if isinstance(error, BadFile) else list(map(Fault, error.reasons))


def not_imported(faults: list[Fault]) -> str:
    return f"Nothing was imported: {'; '.join(map(str, faults[:20]))}."


def imported(table: Table, outcome: Outcome) -> str:
    return f"Imported {table.model._meta.verbose_name_plural}: {outcome}."


def _place(sheet: str, line: int | None) -> str:
    return ", ".join(filter(None, [sheet, plain(line)])) or "All"


def _faults(faults: list[Fault], caption: str) -> Grid:
    rows = tuple(
        Row((_place(fault.sheet, fault.line), fault.column, OPTION.sub("", fault.cause)))
        for fault in faults[:SHOWN_FAULTS]
    )
    more = f", the first {SHOWN_FAULTS:,}" if len(faults) > SHOWN_FAULTS else ""
    return Grid(("Line", "Column", "Cause"), rows, caption + more, "l")
