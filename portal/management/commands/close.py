from argparse import ArgumentParser
from typing import Any

from agencies.core.commands import ZanjeroCommand
from agencies.core.errors import Refused
from agencies.core.fields import MoneyField
from agencies.core.quantities.parsing import parse_month
from agencies.core.tables.writer import write_csv
from tariffs.billing.services.closing import checklist, close_month


class Command(ZanjeroCommand):
    help = "Closes a month's books if its checklist passes, and prints the checklist."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("--utility", metavar="CODE", help="may be left out when there is only one")
        parser.add_argument("--month", required=True, help="as 2026-07")
        parser.add_argument(
            "--deposits", metavar="DOLLARS", help="the bank's total, which payments must equal"
        )

    def handle(self, month: str, deposits: str | None, **options: Any) -> None:
        utility = self.utility(options["utility"])
        try:
            period, banked = parse_month(month), MoneyField(signed=True).parse(deposits) if deposits else None
        except ValueError as error:
            raise Refused(f"Check --month and --deposits: {error}.") from None
        close_month(utility, period, deposits=banked)
        rows = [(check.name, check.passed, check.finding) for check in checklist(utility, period, banked)]
        self.emit(write_csv([("check", "passed", "finding"), *rows]).encode())
        self.stderr.write(f"{period.name} is closed.")
