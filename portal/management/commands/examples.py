from argparse import ArgumentParser
from typing import Any

from agencies.core.commands import ZanjeroCommand
from agencies.core.errors import Refused
from portal.examples import load_examples, parts


class Command(ZanjeroCommand):
    help = "Loads the example utilities, or brings them up to date. It mails nobody."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("only", nargs="*", metavar="PART", help="by default, all of them")

    def handle(self, only: list[str], **options: Any) -> None:
        if unknown := set(only) - set(parts()):
            raise Refused(f"There is no example “{unknown.pop()}”. Choose from: {', '.join(parts())}.")
        load_examples(only)
        self.stderr.write("The examples are loaded.")
