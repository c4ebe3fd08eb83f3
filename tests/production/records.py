"""Made-up records, for `Installation.call`."""

from datetime import date, timedelta

from django.test import override_settings

from agencies.core.quantities.periods import Month
from agencies.models import StepRule, Utility
from tariffs.billing.models import BillingSetup
from tests.helpers import load, person, signed_in


def change(rows, **values):
    """With a version in the history, which `zanjero verify` looks for."""
    for row in rows:
        vars(row).update(values)
        row.save()


def _each(utility, kind, header, *rests):
    """Imports those rows for each customer."""
    codes = utility.customers().values_list("code", flat=True)
    load(
        utility,
        kind,
        "\n".join([header, *(f"{code},{rest}".format(code) for code in codes for rest in rests)]),
    )


def _utility(count, code="case"):
    utility = Utility.objects.create(code=code, name="Example Water Authority")
    change(StepRule.objects.filter(utility=utility), enabled=False)
    load(
        utility, "agencies", "code,name,member\n" + "".join(f"c{n},Customer c{n},no\n" for n in range(count))
    )
    _each(utility, "contacts", "agency,name,email", "Office,{}@example.org")
    load(utility, "wholesale-rates", "effective,rate\n2000-01-01,5")
    return utility


def _session(user):
    return signed_in(user).session.session_key


def customers(count, notices_on=None, list_on=None, code="case"):
    """Customers c0, c1 and so on, each due a minimum purchase notice on that day, or else today.

    With `list_on`, their association is due the purchase list then. Returns an administrator's session.
    """
    utility = _utility(count, code)
    due = date.fromisoformat(notices_on) if notices_on else utility.today()
    year = utility.year_of(due) - 1
    _each(utility, "minimum-purchases", "agency,kind,first_year,last_year,mgd", f"original,{year},{year},5")
    _each(utility, "deliveries", "agency,period,volume,unit", f"{year},4.5,mgd")
    rules = StepRule.objects.filter(utility=utility)
    change(rules.filter(kind="minimum-purchase"), enabled=True, days=(due - year.last).days)
    if day := list_on and date.fromisoformat(list_on):
        load(utility, "agencies", "code,name,role\nassociation,The Association,association")
        load(utility, "contacts", "agency,name,email\nassociation,Office,association@example.org")
        change(rules.filter(kind="purchase-list"), enabled=True, month=day.month, day=day.day)
    Utility.objects.filter(pk=utility.pk).update(calendar_began=due - timedelta(1))
    return _session(person(utility, "administrator"))


def batches(notices, size):
    """That many notices due today, at as many utilities of that size as it takes."""
    for first in range(0, notices, size):
        customers(min(size, notices - first), code=f"case-{first}")


def billing(count):
    """Customers with three years of deliveries, and last month to bill.

    Returns that month, a staff session, and a session for each customer by its code.
    """
    utility = _utility(count)
    month = Month.of(utility.today()) - 1
    _each(
        utility, "deliveries", "agency,period,volume,unit", *(f"{month - n},{400 + n},af" for n in range(36))
    )
    BillingSetup.objects.create(utility=utility, first_month=month, prefix="CASE")
    with override_settings(PASSWORD_HASHERS=["django.contrib.auth.hashers.MD5PasswordHasher"]):
        sessions = {each.code: _session(person(utility, "customer", each)) for each in utility.customers()}
    return str(month), _session(person(utility, "staff")), sessions
