from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from agencies.core.backups.writing import back_up
from agencies.core.commands import ZanjeroCommand


class Command(ZanjeroCommand):
    help = "Writes the whole installation, documents and history included, to one file. The site can stay up."
    needs_database = False  # It may be an earlier release's, which has not been migrated yet.

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("file", type=Path, help="an earlier backup is replaced once the new one is whole")

    def handle(self, file: Path, **options: Any) -> None:
        manifest = back_up(file)
        self.stderr.write(
            f"Backed up {manifest.rows:,} rows to {file} ({file.stat().st_size / 2**20:,.1f} MB)."
        )
