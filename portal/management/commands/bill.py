from argparse import ArgumentParser
from typing import Any

from agencies.core.commands import ZanjeroCommand
from portal import bill


class Command(ZanjeroCommand):
    help = bill.HELP
    needs_database = False

    def add_arguments(self, parser: ArgumentParser) -> None:
        bill.add_arguments(parser)

    def handle(self, **options: Any) -> None:
        bill.run(options, self.stdout._out, self.stderr._out)  # type: ignore[arg-type]
