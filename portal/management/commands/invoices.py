from argparse import ArgumentParser
from typing import Any

from agencies.core.commands import ZanjeroCommand
from agencies.core.errors import Refused
from agencies.core.quantities.parsing import parse_month
from agencies.core.tables.writer import write_csv
from tariffs.billing.services.drafting import draft_month, tally
from tariffs.billing.services.issuing import approve, issue_approved


class Command(ZanjeroCommand):
    help = "Drafts or issues a month's invoices, and lists them. Running it again bills nothing twice."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("--utility", metavar="CODE", help="may be left out when there is only one")
        parser.add_argument("--month", required=True, help="as 2026-07")
        parser.add_argument("--issue", action="store_true", help="number, freeze and mail those not held")

    def handle(self, month: str, issue: bool, **options: Any) -> None:
        utility = self.utility(options["utility"])
        try:
            period = parse_month(month)
        except ValueError as error:
            raise Refused(f"The month {error}.") from None
        run = draft_month(utility, period)
        if issue:
            approve(run.invoices.all(), None)
            issue_approved(utility, run.invoices.all())
        rows = run.invoices.values_list("agency__code", "status", "number", "total", "due_on", "remark")
        self.emit(write_csv([("agency", "status", "number", "total", "due_on", "remark"), *rows]).encode())
        self.stderr.write(tally(run))
