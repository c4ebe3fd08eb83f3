"""What the example utilities share."""

import hashlib
from collections.abc import Iterable, Sequence
from datetime import timedelta
from fractions import Fraction

from agencies.core import clock
from agencies.core.errors import Refused
from agencies.core.quantities.periods import Month
from agencies.core.tables.definition import TABLES
from agencies.core.tables.importer import import_sheet
from agencies.core.tables.reader import Sheet
from agencies.core.tables.writer import plain
from agencies.models import Agency, Contact, Membership, User, Utility
from tariffs.billing.models import Invoice
from tariffs.billing.services.drafting import draft_month
from tariffs.billing.services.issuing import approve, issue_approved

STAFF_ROLES = ("administrator", "staff", "auditor")


def example_utility(code: str, name: str, note: str, **fields: object) -> Utility:
    """Returns the utility, with the demo's staff. `note` says which of its data is made up."""
    defaults = {"name": name, "example_note": note, "email": f"{code}@example.org", **fields}
    utility, _ = Utility.objects.get_or_create(defaults, code=code)
    if not utility.example_note:
        raise Refused(f"The utility “{code}” holds your own data. Load the examples in another ZANJERO_HOME.")
    for role in STAFF_ROLES:
        example_user(role, utility, role)
    return utility


def example_user(login: str, utility: Utility, role: str, agency: Agency | None = None) -> User:
    """Adds <login>@example.org, for which `zanjero demo` sets a password and prints it."""
    email = f"{login}@example.org"
    user = User.objects.filter(email=email).first() or User.objects.create_user(email, is_example=True)
    if user.is_example:
        Membership.objects.get_or_create(utility=utility, user=user, role=role, agency=agency)
    return user


def add_rows(kind: str, utility: Utility, columns: str, rows: Iterable[Sequence[object]]) -> None:
    """Imports the rows under these comma-separated columns. One that is there already stays as it is."""
    names = columns.split(",")
    cells = [dict(zip(names, map(plain, row), strict=True)) for row in rows]
    sheet = Sheet(names, rows=list(enumerate(cells, 2)))
    import_sheet(TABLES[kind], sheet, utility, name="the examples", keep=True)


def add_contacts(utility: Utility) -> None:
    for agency in Agency.objects.filter(utility=utility, contacts=None):
        Contact.objects.create(
            utility=utility,
            agency=agency,
            name="General Manager's office",
            email=f"{agency.code}@example.org",
        )


def wobble(*seed: object) -> Fraction:
    """Returns a number between -1 and 1, which is always the same for the same seed."""
    return Fraction(int.from_bytes(hashlib.sha256(repr(seed).encode()).digest()[:2]) % 2001 - 1000, 1000)


def issue_month(utility: Utility, month: Month, prompt: tuple[str, ...]) -> None:
    """Issues a month's invoices on the tenth of the next, after the `prompt` customers have paid."""
    with clock.pretend((month + 1).day(10)):
        pay_on_time(utility, prompt)
        invoices = draft_month(utility, month).invoices.all()
        approve(invoices, User.objects.get(email="staff@example.org"))
        issue_approved(utility, invoices)


def pay_on_time(utility: Utility, codes: tuple[str, ...]) -> None:
    unpaid = Invoice.objects.filter(
        Invoice.in_force(), agency__code__in=codes, utility=utility, payments=None
    )
    rows = [
        (each.agency.code, day, each.total, f"Check {7000 + each.pk}", each.number)
        for each in unpaid.filter(total__gt=0).select_related("agency")
        if each.due_on and (day := each.due_on - timedelta(8)) <= utility.today()
    ]
    if rows:
        add_rows("payments", utility, "agency,received,amount,reference,invoice", rows)
