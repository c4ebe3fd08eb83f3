import sys
from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from agencies.core.commands import ZanjeroCommand
from agencies.core.documents.reports import FORMATS, REPORTS
from agencies.core.errors import Refused


class Command(ZanjeroCommand):
    help = "Computes a report from today's records, and changes nothing."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("name", help=", ".join(REPORTS.by_name()))
        parser.add_argument("--utility", metavar="CODE", help="may be left out when there is only one")
        parser.add_argument("--year", required=True, help="FY2024-25, or 2022 for a calendar year")
        parser.add_argument("--as-of", metavar="DATE", default="", help="leaves out all that came after it")
        parser.add_argument("--format", choices=FORMATS, help="by default the output file's ending, or csv")
        parser.add_argument("--output", metavar="FILE")

    def handle(self, name: str, year: str, output: str | None, **options: Any) -> None:
        report, utility = REPORTS[name], self.utility(options["utility"])
        ending = Path(output or "").suffix[1:].lower()
        form = options["format"] or (ending if ending in FORMATS else "csv")
        if form in ("pdf", "xlsx") and not output and sys.stdout.isatty():
            raise Refused(f"Name a file for the {form.upper()} with --output.")
        result = report.on(utility, options["as_of"]).run(utility, report.year(utility, year))
        for warning in result.result.warnings:
            self.stderr.write(f"Warning: {warning}")
        self.emit(result.file(form), output)
