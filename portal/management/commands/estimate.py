from argparse import ArgumentParser
from typing import Any

from agencies.core.commands import ZanjeroCommand
from agencies.core.errors import Refused
from agencies.core.quantities.parsing import parse_date
from agencies.core.tables.writer import write_csv
from tariffs.fees.services.quotes import estimate_project


class Command(ZanjeroCommand):
    help = "Prices a connection project under every schedule that it needs, and changes nothing."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("words", nargs="*", metavar="NEED... NAME=VALUE", help="as: water sewer region=1")
        parser.add_argument("--utility", metavar="CODE", help="may be left out when there is only one")
        parser.add_argument("--date", help="today by default")

    def handle(self, words: list[str], date: str | None, **options: Any) -> None:
        utility = self.utility(options["utility"])
        try:
            day = parse_date(date) if date else utility.today()
        except ValueError as error:
            raise Refused(f"--date: {error}.") from None
        pairs = [word.partition("=")[::2] for word in words if "=" in word]
        answers = dict(pairs)
        if twice := [name for name, value in pairs if answers[name] != value]:
            raise Refused(f"{twice[0]} is given twice.")
        needs = [word.lower() for word in words if "=" not in word]
        estimate = estimate_project(utility, day, needs, answers)
        rows: list[list[object]] = [["line", "schedule", "clause", "quantity", "rate", "amount"]]
        for section in estimate.sections:
            rows += [[x.label, section.code, x.clause, x.quantity, x.rate, x.amount] for x in section.lines]
            rows += [[reason, section.code, "", "", "", ""] for reason in section.pending]
            if section.note:
                self.stderr.write(f"{section.title}. {section.note}")
        rows.append(["TOTAL SO FAR" if estimate.pending else "TOTAL", "", "", "", "", estimate.total])
        self.emit(write_csv(rows).encode())
