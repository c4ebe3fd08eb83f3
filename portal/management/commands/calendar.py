from argparse import ArgumentParser
from typing import Any

from agencies.core import clock
from agencies.core.calendar.running import run_calendar
from agencies.core.commands import ZanjeroCommand
from agencies.core.errors import Refused
from agencies.core.quantities.parsing import parse_date
from agencies.models import Mail, Step, Utility


class Command(ZanjeroCommand):
    help = "Does all that is due, once."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("--today", metavar="DATE", help="act as on this date; mail really goes out")
        parser.add_argument("--utility", metavar="CODE", help="by default, all of them")

    def handle(self, today: str | None, utility: str | None, **options: Any) -> None:
        try:
            day = parse_date(str(today)) if today else None
        except ValueError as error:
            raise Refused(f"--today: {error}") from None
        with clock.pretend(day):
            for each in [self.utility(utility)] if utility else Utility.objects.all():
                for step in run_calendar(each):
                    self.stdout.write(f"{each.code}: done: {step}")
                for step in Step.objects.filter(utility=each, status__in=Step.OPEN[1:]).select_related(
                    "agency"
                ):
                    state = step.get_status_display().lower()
                    self.stderr.write(f"{each.code}: {state}: {step}. {' '.join(step.waiting_for.split())}")
        if unsent := Mail.objects.filter(status__in=Mail.PENDING).count():
            self.stderr.write(f"Mail that could not be sent, and will be tried again: {unsent}.")
