import json
from argparse import ArgumentParser
from typing import Any

from agencies.core.errors import Refused
from agencies.core.quantities.parsing import fold
from agencies.core.tables.writer import write_csv
from portal.management.schedule_command import ScheduleCommand
from tariffs.schedules.services.lookup import find_schedule
from tariffs.schedules.services.quotes import quote


def read_answers(words: list[str]) -> dict[str, str]:
    answers: dict[str, str] = {}
    for word in words:
        name, equals, value = word.partition("=")
        if not (name and equals and value.strip()):
            raise Refused(f"“{word}” is not NAME=VALUE: write it as usage=5, in quotes if it holds a space.")
        if fold(name) in map(fold, answers):
            raise Refused(f"{name} is given twice.")
        answers[name] = value
    return answers


class Command(ScheduleCommand):
    help = "Prices one case under a stored schedule: zanjero quote water class=other meter=5/8 usage=5"

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("schedule", metavar="SCHEDULE", help="its code; `zanjero schedule list` has them")
        parser.add_argument("answers", metavar="NAME=VALUE", nargs="*", help="the schedule's inputs")
        super().add_arguments(parser)
        parser.add_argument("--date", help="the day whose rates apply; today if left out")
        parser.add_argument("--from", dest="first", metavar="DATE", help="prices the period up to --date")
        parser.add_argument("--format", choices=("csv", "json"), default="csv", help="json has the working")

    def handle(self, schedule: str, answers: list[str], **options: Any) -> None:
        utility = self.utility(options["utility"])
        day, first = self.day("--date", options["date"]), self.day("--from", options["first"])
        result = quote(find_schedule(utility, schedule), read_answers(answers), day or utility.today(), first)
        for drought in result.droughts:
            self.stderr.write(f"Declared: {drought} ({drought.authority}).")
        for note in result.bill.notes:
            self.stderr.write(note)
        if options["format"] == "json":
            return self.emit(f"{json.dumps(result.data(), indent=2, ensure_ascii=False)}\n".encode())
        lines = [(line.label, line.quantity, line.rate, line.amount) for line in result.bill.lines]
        rows = [("line", "quantity", "rate", "amount"), *lines, ("TOTAL", "", "", result.bill.total)]
        self.emit(write_csv(rows).encode())
