"""Gathers bills into customers: an account's bills in one class or, with no account, each bill."""

from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from math import ceil, floor

import numpy as np
import polars as pl

from agencies.core.quantities.figures import rounded
from agencies.core.quantities.parsing import fold
from tariffs.bulk import Rated, Usage
from tariffs.bulk.usage import headers_of
from tariffs.engine import Schedule, Unpriced, price
from tariffs.engine.answers import spellings
from tariffs.engine.validation import compiled
from tariffs.ratecases.rules.findings import BAND_LIMITS, BeforeAndAfter, TypicalCustomer
from tariffs.ratecases.rules.history import ACCOUNT_HEADERS, BillingFile
from tariffs.ratecases.rules.proposals import known_answers

MILLION = 10**6
PERCENTILES = {rank: "Median" if rank == 50 else f"{rank}th percentile" for rank in (10, 25, 50, 75, 95)}
USUAL_KINDS = 1000  # kept from each block
FIGURES = ("usage", "months", "old", "new")


@dataclass
class Customers:
    """For each customer: use and months billed in millionths, and its old and new bills in cents."""

    table: pl.DataFrame

    def count(self, test: pl.Expr) -> int:
        return self.table.filter(test).height

    def movement(self) -> tuple[int, int, int, tuple[int, ...]]:
        """Returns how many pay less, the same and more; and those whose bills change, by band."""
        old, change = pl.col("old"), pl.col("new") - pl.col("old")
        within = [self.count((change != 0) & (change * 100 <= old.abs() * limit)) for limit in BAND_LIMITS]
        edges = [0, *within, self.count(change != 0)]
        bands = tuple(edges[index + 1] - edges[index] for index in range(len(edges) - 1))
        return self.count(change < 0), self.count(change == 0), self.count(change > 0), bands

    def paying_over(self, column: str, yearly: Fraction) -> int:
        return self.count(pl.col(column) * (12 * MILLION) > pl.col("months") * floor(yearly * 100))

    def monthly_use(self) -> Iterator[tuple[str, Decimal]]:
        """Returns the nearest-rank percentiles, then the mean, to a hundredth."""
        billed = self.table.filter(pl.col("months") > 0)
        if not billed.height:
            return
        hundredths = (pl.col("usage") * 200 + pl.col("months")) // (pl.col("months") * 2)
        ranked = billed.select(hundredths.cast(pl.Int64)).to_series().sort()
        for rank, label in PERCENTILES.items():
            yield label, Decimal(ranked[ceil(Fraction(rank * len(ranked), 100)) - 1]).scaleb(-2)
        yield "Mean", rounded(Fraction(int(billed["usage"].sum()), int(billed["months"].sum())))


class Gathering:
    def __init__(self, history: BillingFile, current: Schedule, proposed: Schedule) -> None:
        self.history, self.current, self.proposed = history, current, proposed
        self.tariff = compiled(proposed)
        names = spellings(self.tariff)
        self.usage, self.months, self.group = (names.get(n, "") for n in ("usageccf", "months", "custclass"))
        self.defaults = {name: field.default for name, field in self.tariff.fields.items() if field.default}
        self.defaults |= {names[fold(name)]: str(value) for name, value in history.answers(proposed).items()}
        self.parts: dict[str, list[pl.DataFrame]] = {}
        # How often each class has each set of other answers, as (name, cell) pairs.
        self.kinds: dict[str, Counter[tuple[tuple[str, str], ...]]] = {}
        self.by_account = False

    def _number(self, name: str, text: str, comma_may_be_decimal: bool = False) -> Fraction:
        otherwise = Fraction(self.history.months if name == self.months else 0)
        if not (text := text or self.defaults.get(name, "")):
            return otherwise
        field = self.tariff.fields[name]
        try:
            value = field.read(text, comma_may_be_decimal)
        except Unpriced:  # No charge of that row uses it, or the row would have been refused.
            return otherwise
        return (field.number_of(value) or otherwise) if isinstance(value, str) else value

    def _millionths(self, block: Usage, name: str, header: str | None) -> pl.Series:
        texts = block.cells(header).distinct if header else [""]
        values = [round(self._number(name, text, block.comma_may_be_decimal) * MILLION) for text in texts]
        codes = block.cells(header).codes if header else np.zeros(len(block), np.uint8)
        return pl.Series(values, dtype=pl.Int128).gather(codes)

    def add(self, block: Usage, old: Rated, new: Rated) -> None:
        headers = headers_of(self.tariff, block.table.columns)
        folded = {fold(header): header for header in block.table.columns if header not in headers.values()}
        account = next((folded[fold(name)] for name in ACCOUNT_HEADERS if fold(name) in folded), None)
        self.by_account = bool(account)
        months = self._millionths(block, self.months, headers.get(self.months)) if self.months else None
        bills = pl.DataFrame({"old": old.cents, "new": new.cents, "line": block.lines}).select(
            "old",
            "new",
            usage=self._millionths(block, self.usage, headers.get(self.usage)) if self.usage else 0,
            months=self.history.months * MILLION if months is None else months,
            account=block.table[account].str.strip_chars() if account else pl.lit(""),
            line="line",
        )
        bills = bills.with_columns(
            pl.col(FIGURES).cast(pl.Int128), line=pl.when(pl.col("account") == "").then("line").otherwise(0)
        )
        others = headers_of(compiled(self.current), block.table.columns) | headers
        others = {name: header for name, header in others.items() if header != headers.get(self.usage)}
        answers = block.table.select(pl.repeat("", pl.len()).alias("-"), **others)
        for group in new.classes:
            rows = new.rows_of(group)
            self.parts.setdefault(group, []).append(_summed(bills[rows]))
            kinds = self.kinds.setdefault(group, Counter())
            counted = answers[rows].group_by(pl.all()).len("#").top_k(USUAL_KINDS, by=["#", *others])
            for *cells, count in counted.rows():
                kinds[tuple(map(self._respelt, answers.columns, cells))] += count

    def _respelt(self, name: str, cell: str) -> tuple[str, str]:
        """Spells a choice as the schedule writes it, so that 1.5 and 1-1/2 are counted together."""
        field = self.tariff.fields.get(name)
        if field and not field.numeric and (text := cell.strip() or self.defaults.get(name, "")):
            with suppress(Unpriced):
                return name, field.value_of(str(field.read(text)))
        return name, cell

    def customers(self, group: str) -> Customers:
        return Customers(_summed(pl.concat(self.parts[group])))

    def percentiles(self, group: str, customers: Customers) -> Iterator[TypicalCustomer]:
        """Returns each level of use, priced with the class's commonest meter and other answers."""
        kinds = self.kinds[group]
        usual = {
            name: cell.strip() for name, cell in min(kinds, key=lambda k: (-kinds[k], k)) if cell.strip()
        }
        months = self._number(self.months, usual.get(self.months, "")) if self.months else self.history.months
        fields = self.tariff.fields
        described = ", ".join(
            f"{fields[name].label.lower()} {cell}"
            for name, cell in usual.items()
            if name in fields and name not in (self.group, self.months)
        )
        levels = customers.monthly_use() if customers.table["usage"].sum() else [("Usual bill", Decimal(0))]
        for label, used in levels if months else ():
            use = {self.usage: Fraction(used) * months} if self.usage else {}
            try:
                bills = [
                    price(
                        schedule, known_answers(schedule, self.history.answers(schedule) | usual | use)
                    ).total
                    for schedule in (self.current, self.proposed)
                ]
            except Unpriced:  # The mean need not be a use that the schedule allows.
                continue
            yield TypicalCustomer(
                label, used, BeforeAndAfter(*(rounded(Fraction(b) / months) for b in bills)), described
            )


def _summed(bills: pl.DataFrame) -> pl.DataFrame:
    return bills.group_by("account", "line").agg(pl.col(FIGURES).sum())
