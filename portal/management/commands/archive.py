from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from agencies.core.audit.archive import archive_name, write_archive
from agencies.core.commands import ZanjeroCommand
from agencies.core.errors import Refused
from agencies.core.whole_files import whole_file


class Command(ZanjeroCommand):
    help = "Writes one year's inputs, working, documents and history to a ZIP file, for an auditor."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("--utility", metavar="CODE", help="may be left out when there is only one")
        parser.add_argument("--year", required=True, help="the utility's fiscal year, as FY2024-25")
        parser.add_argument("--output", metavar="FILE", help="by default CODE-YEAR-archive.zip")

    def handle(self, year: str, output: str | None, **options: Any) -> None:
        utility = self.utility(options["utility"])
        try:
            period = utility.parse_year(year)
        except ValueError as error:
            raise Refused(f"The year {error}.") from None
        path = Path(output or archive_name(utility, period))
        with whole_file(path) as file:
            count, differences = write_archive(file, utility, period)
        self.stderr.write(f"Wrote {path}. Issued documents in it: {count:,}.")
        if differences:
            self.stderr.write(f"Warning: differences that `zanjero verify` names: {len(differences):,}.")
