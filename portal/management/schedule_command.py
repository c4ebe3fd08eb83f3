"""What `zanjero quote` and `zanjero schedule` share."""

from argparse import ArgumentParser
from datetime import date
from typing import Any

from agencies.core.commands import ZanjeroCommand
from agencies.core.errors import Refused
from agencies.core.quantities.parsing import parse_date


class ScheduleCommand(ZanjeroCommand):
    def create_parser(self, *args: Any, **options: Any) -> Any:
        """Options may stand between the words."""
        parser: Any = super().create_parser(*args, **options)
        parser.parse_args = parser.parse_intermixed_args
        return parser

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("--utility", metavar="CODE", help="may be left out when there is only one")

    def day(self, option: str, text: str | None) -> date | None:
        try:
            return None if text is None else parse_date(text)
        except ValueError as error:
            raise Refused(f"{option}: {error}") from None
