"""A billing history, rated under any version of a schedule."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from decimal import Decimal
from fractions import Fraction
from io import SEEK_END
from typing import IO

from agencies.core.errors import BadFile, Fault, Refused
from agencies.core.quantities.figures import Exact, rounded
from agencies.core.quantities.parsing import fold
from tariffs.bulk import Rated, Usage, rate, read_usage
from tariffs.bulk.files import UsageFile
from tariffs.bulk.usage import headers_of, passed_over
from tariffs.engine import Schedule
from tariffs.engine.validation import compiled
from tariffs.ratecases.rules.proposals import known_answers

ACCOUNT_HEADERS = (
    "account",
    "account_id",
    "account_number",
    "account_no",
    "cust_id",
    "customer_id",
    "customer",
)
# Told the share of the work that is done.
Progress = Callable[[Fraction], object]


@dataclass
class BillingFile:
    """`weight` scales the file to a year of the whole utility. `defaults` fill in what it leaves out."""

    file: IO[bytes]
    name: str = ""
    weight: Decimal = Decimal(1)
    months: int = 1
    defaults: dict[str, str] = field(default_factory=dict)

    def blocks(self, *schedules: Schedule) -> Iterator[tuple[Usage, Fraction]]:
        """Yields each block of rows, with the share of the file that has been read."""
        self._check_defaults(schedules)
        size, rows = self.file.seek(0, SEEK_END), 0
        self.file.seek(0)
        for block in read_usage(self.file, schedules, self.name, keep=ACCOUNT_HEADERS):
            rows += len(block) + len(block.faults)
            yield block, Fraction(self.file.tell(), size)
        if not rows:
            raise BadFile([Fault("there are no bills under the header")], self.name)

    def notes(self, schedule: Schedule) -> tuple[str, ...]:
        """Names what is passed over, and every column that is not read."""
        self.file.seek(0)
        source, tariff = UsageFile.under([schedule], self.file, self.name), compiled(schedule)
        near = list(passed_over(tariff, source.header))
        read = {*map(fold, headers_of(tariff, source.header).values()), *map(fold, ACCOUNT_HEADERS), ""}
        rest = [
            f"“{h}”" for h in source.header if fold(h) not in read and not any(f"“{h}”" in n for n in near)
        ]
        unread = (
            f"The proposed rates do not use {', '.join(rest)}. Their inputs are: {', '.join(tariff.fields)}."
        )
        return (*source.warnings, *near, *[unread] * bool(rest))

    def _check_defaults(self, schedules: tuple[Schedule, ...]) -> None:
        """A misspelt name would otherwise leave the schedule's own default in force."""
        known = {name for schedule in schedules for name in self.answers(schedule)}
        if unknown := [name for name in self.defaults if name not in known]:
            raise Refused(f"The history's default “{unknown[0]}” is not an input of these rates.")

    def answers(self, schedule: Schedule) -> dict[str, object]:
        months = {"months": str(self.months)} if self.months != 1 else {}
        return known_answers(schedule, months | self.defaults)

    def rate(self, schedule: Schedule, block: Usage, change: Exact = 0, **fixed: str) -> Rated:
        """Rates the history with the water used changed by that percentage."""
        factor = 1 + Fraction(change) / 100
        return rate(schedule, block, defaults=self.answers(schedule), fixed=fixed, usage_factor=factor)

    def weighed(self, amount: Exact) -> Decimal:
        return rounded(Fraction(amount) * Fraction(self.weight))
