import sys
from argparse import ArgumentParser
from typing import Any

from agencies.core.commands import ZanjeroCommand
from agencies.core.errors import Refused
from agencies.core.tables.definition import TABLES
from agencies.core.tables.writer import write_csv, write_xlsx
from agencies.models import Utility


class Command(ZanjeroCommand):
    help = "Prints records as CSV or XLSX that imports again unchanged."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("kind", help=", ".join(TABLES.by_name()))
        parser.add_argument("--utility", metavar="CODE", help="may be left out when there is only one")
        parser.add_argument("--output", metavar="FILE", help="a name that ends in .xlsx gives a workbook")
        parser.add_argument("--format", choices=("csv", "xlsx"), help="by default the file's ending, or csv")
        parser.add_argument("--blank", action="store_true", help="the header alone, as a template")

    def handle(self, kind: str, utility: str | None, output: str | None, blank: bool, **options: Any) -> None:
        table = TABLES[kind]
        everyone = blank or (table.model is Utility and not utility)
        records = table.stored(None if everyone else self.utility(utility))
        rows = table.export(records.none() if blank else records)
        workbook = (options["format"] or str(output).lower().rpartition(".")[2]) == "xlsx"
        if workbook and not output and sys.stdout.isatty():
            raise Refused("Name a file for the XLSX with --output.")
        self.emit(write_xlsx(rows) if workbook else write_csv(rows).encode(), output)
