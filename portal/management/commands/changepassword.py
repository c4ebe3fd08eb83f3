from typing import Any

from django.contrib.auth.management.commands import changepassword


class Command(changepassword.Command):
    help = "Sets an account's password, which ends its sessions and revokes its API tokens."

    def handle(self, *args: Any, **options: Any) -> str:
        return f"{super().handle(*args, **options)}. Its sessions are ended, and its API tokens revoked."
