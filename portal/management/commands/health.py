from argparse import ArgumentParser
from typing import Any

from agencies.core.commands import ZanjeroCommand
from agencies.core.errors import Refused
from agencies.core.notices.mail import send_due_mail
from agencies.models import Mail, Utility
from portal.health import ALERT, alert_staff, all_clear, troubles


class Command(ZanjeroCommand):
    help = "Exits non-zero if the calendar has stopped or mail is not going out."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("--notify", action="store_true", help="also mail staff, once for each trouble")

    def handle(self, notify: bool, **options: Any) -> None:
        found = [
            f"{utility.code}: {each.title}. {each.text}"
            for utility in Utility.objects.all()
            for each in troubles(utility)
        ]
        if notify:
            alert_staff()
            # Sent from here, since the workers may be what has stopped.
            send_due_mail(among=Mail.objects.filter(key__startswith=ALERT))
        if found:
            raise Refused(*found)
        self.stdout.write(all_clear())
