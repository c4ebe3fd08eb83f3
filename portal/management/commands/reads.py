from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from agencies.core.commands import ZanjeroCommand
from agencies.core.tables.options import add_reading_options, reading_options
from agencies.core.tables.writer import write_csv
from tariffs.wholesale.services.reads import import_reads


class Command(ZanjeroCommand):
    help = "Imports 15-minute meter reads (meter, time, cfs) as daily flows, and lists gaps and repeats."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("file", type=Path)
        parser.add_argument("--utility", metavar="CODE", help="may be left out when there is only one")
        parser.add_argument("--dry-run", action="store_true", help="check the file and save nothing")
        parser.add_argument(
            "--stamps",
            choices=("start", "end"),
            default="start",
            help="whether a read's time is the start of its quarter hour, or the end",
        )
        add_reading_options(parser, "fill", "date-order")

    def handle(self, file: Path, utility: str | None, dry_run: bool, **options: Any) -> None:
        owner = self.utility(utility)
        how = {"stamps": options["stamps"], "options": reading_options(options)}
        with Path(file).open("rb") as opened:
            record = import_reads(owner, opened, Path(file).name, dry_run=dry_run, **how)
        self.emit(write_csv([("meter", "day", "finding"), *record.findings]).encode())
        self.stderr.write(f"{record.outcome}{' Nothing was saved.' if dry_run else ''}")
