import secrets

from django.conf import settings

from agencies.core.documents import pdf
from agencies.core.errors import Refused
from agencies.models import User
from portal.environment import PRODUCTION
from portal.examples import load_examples
from portal.management.commands import serve

OWNER = "owner@example.org"


class Command(serve.Command):
    help = "Loads the examples, serves the portal on loopback with its calendar, and prints the sign-ins."

    def prepare(self) -> list[str]:
        if PRODUCTION:
            raise Refused("The demo does not run in production.")
        pdf.engine()
        settings.DEMO = True
        self.stderr.write("Loading the examples. The first time takes a minute or so.")
        load_examples()
        if not User.objects.filter(email=OWNER).exists():
            User.objects.create_superuser(OWNER, is_example=True)
        lines = ["", "Sign in with any of these. The passwords are new at each start.", ""]
        for user in User.objects.filter(is_example=True).order_by("pk"):
            user.set_password(password := secrets.token_hex(7))
            user.save()
            role = user.memberships.first()
            name = f"{role.role}{f', {role.agency}' if role.agency else ''}" if role else "adds utilities"
            lines.append(f"  {user.email:28} {password}  {name}")
        return [*lines, ""]
