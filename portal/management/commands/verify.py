from argparse import ArgumentParser
from typing import Any

from agencies.core.audit.coverage import against, coverage
from agencies.core.audit.running import audit
from agencies.core.commands import ZanjeroCommand
from agencies.core.database.snapshot import snapshot
from agencies.core.errors import Refused
from agencies.models import Utility


class Command(ZanjeroCommand):
    help = "Checks issued documents against their checksums and inputs, then records, ledgers and numbers."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("--utility", metavar="CODE", help="by default, all of them")
        parser.add_argument(
            "--against", metavar="BACKUP", help="an earlier backup or archive to compare with"
        )

    def handle(self, utility: str | None, **options: Any) -> None:
        found = 0
        with snapshot():
            utilities = [self.utility(utility)] if utility else list(Utility.objects.order_by("code"))
            if options["against"]:
                for finding in against(options["against"], utilities[0] if utility else None):
                    self.stdout.write(finding)
                    found += 1
            for each in utilities:
                for finding in audit(each):
                    self.stdout.write(f"{each.code}: {finding}")
                    found += 1
            covered = coverage(utilities)
        count = covered.count
        for sentence in covered.sentences():
            self.stderr.write(sentence)
        if found:
            raise Refused(f"Issued documents checked: {count:,}. Differences: {found:,}.")
        self.stderr.write(f"Issued documents checked: {count:,}. Nothing differs.")
