from typing import Any

from agencies.core.commands import ZanjeroCommand
from agencies.core.errors import Refused
from portal.first_run import has_owner, setup_link


class Command(ZanjeroCommand):
    help = (
        "Prints a link, good for a day and one use, that creates the installation's owner and first utility."
    )

    def handle(self, **options: Any) -> None:
        if has_owner():
            raise Refused(
                "This installation has an owner. `zanjero changepassword EMAIL` sets a new password, "
                "and `zanjero owner EMAIL` makes an owner of another account."
            )
        self.stdout.write(setup_link())
