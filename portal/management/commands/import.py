from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from agencies.core.commands import ZanjeroCommand
from agencies.core.outdated import newly_moved
from agencies.core.tables.definition import TABLES
from agencies.core.tables.importer import import_file
from agencies.core.tables.options import add_reading_options, reading_options
from agencies.core.tables.text import MAX_BYTES
from agencies.models import Utility


class Command(ZanjeroCommand):
    help = "Imports a CSV file or a workbook (XLSX, XLS or ODS), all or nothing."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("kind", help=", ".join(TABLES.by_name()))
        parser.add_argument("file", type=Path)
        parser.add_argument("--utility", metavar="CODE", help="may be left out when there is only one")
        parser.add_argument("--dry-run", action="store_true", help="check the file and save nothing")
        add_reading_options(parser, "fill", "alias", "date-order")

    def handle(self, kind: str, file: Path, utility: str | None, dry_run: bool, **options: Any) -> None:
        table = TABLES[kind]
        owner = None if table.model is Utility else self.utility(utility)
        with Path(file).open("rb") as opened:
            data, how = opened if opened.seekable() else opened.read(MAX_BYTES + 1), reading_options(options)
            outcome = import_file(table, data, owner, name=Path(file).name, dry_run=dry_run, options=how)
        for warning in outcome.warnings:
            self.stderr.write(f"Warning: {Path(file).name}: {warning}")
        self.stderr.write(f"{kind}: {outcome}.{' Nothing was saved.' if dry_run else ''}")
        for moved in newly_moved(owner) if owner and not dry_run else ():
            self.stderr.write(f"Out of date: {moved}")
