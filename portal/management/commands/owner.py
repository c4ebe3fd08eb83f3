from argparse import ArgumentParser
from typing import Any

from django.db import transaction

from agencies.core.commands import ZanjeroCommand
from agencies.core.errors import Refused
from agencies.models import User
from agencies.services import people


class Command(ZanjeroCommand):
    help = "Opens an account and makes it an owner of the installation, for when no owner can sign in."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("email")
        parser.add_argument("--remove-second-factor", action="store_true", help="for a lost phone")

    @transaction.atomic
    def handle(self, email: str, remove_second_factor: bool, **options: Any) -> None:
        if not (user := User.objects.filter(email=email.lower(), is_example=False).first()):
            owners = ", ".join(map(str, User.objects.filter(is_superuser=True))) or "none"
            raise Refused(f"There is no account for {email}. The owners are: {owners}.")
        user.is_active = user.is_superuser = True
        user.save()
        self.stderr.write(f"{user} owns the installation.", str)
        if remove_second_factor:
            people.remove_second_factor(user)
            self.stderr.write(
                "The second factor is removed, and all sessions and API tokens are revoked.", str
            )
        if not user.has_usable_password():
            self.stderr.write(f"It has no password yet: set one with `zanjero changepassword {user}`.", str)
