from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from agencies.core.backups.restoring import restore
from agencies.core.backups.schema import key_fingerprint
from agencies.core.commands import ZanjeroCommand
from agencies.core.database.faults import encoding_fault
from agencies.core.errors import Refused
from agencies.models import Mail


class Command(ZanjeroCommand):
    help = "Loads a backup into an empty installation, all or nothing, and upgrades it to this release."
    needs_database = False

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("file", type=Path)

    def handle(self, file: Path, **options: Any) -> None:
        if fault := encoding_fault():
            raise Refused(fault)
        manifest = restore(file)
        made = f"{manifest.made:%Y-%m-%d %H:%M} UTC by release {manifest.release}"
        self.stderr.write(f"Restored {manifest.rows:,} rows from the backup made on {made}.")
        if manifest.key_fingerprint != key_fingerprint():
            self.stderr.write(
                "The secret key is a different one, so invitations and password resets that were mailed "
                "earlier must be sent again. Passwords, second factors, tokens and feeds still work."
            )
        if waiting := Mail.objects.filter(status__in=Mail.PENDING).count():
            self.stderr.write(f"Mail that was waiting, and will go when the site starts: {waiting:,}.")
        self.stderr.write("Check it with `zanjero verify`.")
