from argparse import ArgumentParser
from typing import Any

from agencies.core.audit.running import audit
from agencies.core.commands import ZanjeroCommand
from agencies.core.database.snapshot import snapshot
from agencies.core.errors import Refused
from agencies.models import Notice, Utility


class Command(ZanjeroCommand):
    help = "Checks issued documents against their checksums and inputs, then records, ledgers and numbers."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("--utility", metavar="CODE", help="by default, all of them")

    def handle(self, utility: str | None, **options: Any) -> None:
        found = 0
        with snapshot():
            utilities = [self.utility(utility)] if utility else list(Utility.objects.order_by("code"))
            for each in utilities:
                for finding in audit(each):
                    self.stdout.write(f"{each.code}: {finding}")
                    found += 1
            count = Notice.objects.filter(Notice.released(), utility__in=utilities).count()
        if found:
            raise Refused(f"Issued documents checked: {count:,}. Differences: {found:,}.")
        self.stderr.write(f"Issued documents checked: {count:,}. Nothing differs.")
