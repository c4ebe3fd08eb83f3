"""A schedule as tables for the public: its prices and limits, without the formulas that connect them."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import groupby

from agencies.core.documents.blocks import Block, Grid, Row, Text
from agencies.core.quantities.parsing import tidy
from tariffs import engine

MAX_COLUMNS = 5
FILLERS = "a an the of for to fee fees charge charges cost costs price prices how much"


@dataclass(frozen=True)
class Fee:
    charge: str
    applies: str
    price: str
    clause: str


@dataclass(frozen=True)
class BookEntry:
    """One charge. Where its rate is a formula, its `note` says it in words."""

    fees: tuple[Fee, ...]
    label: str
    note: str
    clause: str
    heading: str


def _price(row: engine.RateRow) -> str:
    if row.use == "figure":
        return {"$": f"${row.text}", "%": f"{row.text}%"}.get(row.unit, f"{row.text} {row.unit}")
    if row.figure == 0:
        return "No charge"
    if row.figure is None and not is_printed(row):
        return _sentence(row.text) + (
            f", per {row.unit}" if row.unit not in ("", "$") else f" {row.basis}".rstrip()
        )
    if row.figure is None:
        return row.text.replace("-100%", "Free").removeprefix("-") + " off" * _is_discount(row)
    per = f" per {row.unit}" if row.unit not in ("", "$") else ""
    return row.text.removesuffix(".00") + per


def _is_discount(row: engine.RateRow) -> bool:
    return row.text.startswith("-") and row.text != "-100%"


def is_printed(row: engine.RateRow) -> bool:
    """Says whether the book prints it: prices, percentages, charges at cost, and figures that have a unit."""
    if row.use == "figure":
        return row.figure is not None and bool(row.unit)
    plain_share = row.text.removeprefix("Up to ").strip("-%").replace(".", "").isdigit()
    return row.figure is not None or row.text == "At cost" or plain_share


def entries(schedule: engine.Schedule) -> Iterator[BookEntry]:
    notes = {charge.name: charge.note for charge in schedule.charges}
    for name, group in groupby(engine.rate_rows(schedule), lambda row: row.charge):
        rows = list(group)
        fees = tuple(
            Fee(
                row.label,
                row.row.label or "; ".join(filter(None, [row.applies, row.tier])),
                _price(row),
                row.clause,
            )
            for row in rows
            if is_printed(row) or (row.use == "billed" and not notes[name])
        )
        if fees or notes[name]:
            heading = "Figure" if rows[0].use == "figure" and rows[0].unit != "$" else "Price"
            yield BookEntry(fees, rows[0].label, notes[name], rows[-1].clause, heading)


def _words(text: str) -> set[str]:
    """Words without their endings, and figures and meter sizes whole."""
    found = re.findall(r"\d+(?:[-/.,]\d+)*|[^\W\d_]+", tidy(text).casefold().replace("⁄", "/"))
    return {re.sub(r"(?<=\w{3})(ing|ed|es|e|(?<!s)s)$", "", word) for word in found}


def search(schedule: engine.Schedule, title: str, query: str, partly: bool = False) -> list[Fee]:
    """Finds the fees that have every word of the query or, with `partly`, a word that begins so.

    The initials of the title count, as do the other spellings of a choice.
    """
    wanted = _words(query) - _words(FILLERS) or _words(query)
    if query.strip() and not wanted:
        return []
    initials = "".join(word[0] for word in title.rpartition(":")[2].split())
    spellings = [
        (_words(question.options[key].label), other)
        for question in engine.inputs(schedule)
        for other, key in question.synonyms.items()
        if key in question.options and other.isalpha()
    ]
    found = []
    for entry in entries(schedule):
        for fee in entry.fees or (Fee(entry.label, "", "See the schedule", entry.clause),):
            words = _words(f"{title} {initials} {fee.charge} {fee.applies} {fee.clause} {entry.note}")
            words |= _words(" ".join(other for label, other in spellings if label <= words))
            if all(w in words or (partly and any(word.startswith(w) for word in words)) for w in wanted):
                found += [fee] * bool(entry.fees or wanted)
    return found


def named(fee: Fee) -> str:
    return f"{fee.charge}: {fee.applies}" if fee.applies else fee.charge


def _sentence(text: str) -> str:
    return text[:1].upper() + text[1:]


def _listed(fees: Iterable[Fee], heading: str, caption: str) -> Grid:
    rows = tuple(Row((_sentence(fee.applies) or "Otherwise", fee.price)) for fee in fees)
    return Grid(("Applies to", heading), rows, caption, "l" + _side(rows))


def _side(rows: Iterable[Row]) -> str:
    """Prices in words are set on the left, where they wrap."""
    return "l" if any(len(row.cells[-1]) > 40 for row in rows) else "r"


def _tables(entry: BookEntry) -> list[Grid]:
    """Rates that differ by two conditions have the last one across the top; any others are listed apart."""
    fees, clause = entry.fees, entry.fees[-1].clause
    caption = f"{entry.label} ({clause})" if clause else entry.label
    cells = {tuple(fee.applies.rsplit("; ", 1)): fee.price for fee in fees if "; " in fee.applies}
    downs, acrosses = (list(dict.fromkeys(key[side] for key in cells)) for side in (0, 1))
    wordy = any(len(fee.price) > 40 for fee in fees)
    if wordy or not 1 < len(acrosses) <= MAX_COLUMNS or len(cells) < max(4, 3 * len(downs) // 2):
        return [_listed(fees, entry.heading, caption)]
    rows = tuple(Row((down, *(cells.get((down, across), "n/a") for across in acrosses))) for down in downs)
    others = [fee for fee in fees if "; " not in fee.applies]
    apart = [_listed(others, entry.heading, f"{entry.label}: other cases")] if others else []
    return [Grid(("Applies to", *acrosses), rows, caption), *apart]


def schedule_blocks(schedule: engine.Schedule) -> list[Block]:
    """Makes a table for each charge with several rates; runs of charges with one rate share a table."""
    blocks: list[Block] = [Text(note)] if (note := schedule.setting("note")) else []
    for single, run in groupby(entries(schedule), lambda entry: len(entry.fees) <= 1):
        group = list(run)
        if single:
            fees = [fee for entry in group for fee in entry.fees]
            rows = tuple(Row((named(fee), fee.clause, fee.price)) for fee in fees)
            blocks += [Grid(("Charge", "Clause", "Price"), rows, align="ll" + _side(rows))] if rows else []
            blocks += [Text(f"{entry.label}. {entry.note}") for entry in group if entry.note]
            continue
        for entry in group:
            blocks += _tables(entry)
            blocks += [Text(entry.note)] if entry.note else []
    return blocks


def rounded_away(old: engine.Schedule, new: engine.Schedule) -> list[str]:
    """Returns the charges with a price that has fallen to nothing."""
    return [
        change.label for change in engine.redline(old, new) if change.old_figure and change.new_figure == 0
    ]
