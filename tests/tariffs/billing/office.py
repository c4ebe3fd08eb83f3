"""A utility that bills three customers from July 2024, at $5 a CCF and $6 from August."""

from datetime import date

from agencies.core import clock
from agencies.core.audit.running import AUDITS
from agencies.core.quantities.parsing import parse_month
from tariffs.billing.models import Invoice
from tariffs.billing.services.drafting import draft_month
from tariffs.billing.services.issuing import approve, issue_approved
from tests.helpers import agency, load

CODES = ("alder", "birch", "cedar")


def on(day):
    return clock.pretend(date.fromisoformat(day))


def draft(utility, month):
    """On the tenth of the next month. Gives the run's invoices by agency."""
    with clock.pretend((parse_month(month) + 1).day(10)):
        return {each.agency.code: each for each in draft_month(utility, parse_month(month)).invoices.all()}


def issue(utility, month):
    invoices = Invoice.objects.filter(utility=utility, month=month)
    with clock.pretend((parse_month(month) + 1).day(10)):
        approve(invoices, None)
        issue_approved(utility, invoices)
    return {each.agency.code: each for each in invoices}


def bill(utility, month):
    draft(utility, month)
    return issue(utility, month)


def amounts(invoice):
    return {str(line): line.amount for line in invoice.lines.all()}


def findings(utility):
    return [finding for audit in AUDITS for finding in audit(utility)]


class Office:
    def __init__(self, utility):
        self.utility = utility
        self.load("agencies", "code,name", *(f"{code},{code.title()} Water" for code in CODES))
        self.load("contacts", "agency,name,email", *(f"{code},Office,{code}@example.org" for code in CODES))
        self.load("wholesale-rates", "effective,rate", "2023-07-01,5", "2024-08-01,6")
        self.load("billing-setup", "first_month,prefix,first_number,how_to_pay", "2024-07,W,41,By transfer.")
        self.alder = agency(utility, "alder")
        self.deliver("2024-07", 1000, 200, 30)

    def load(self, kind, *lines):
        return load(self.utility, kind, "\n".join(lines))

    def deliver(self, month, *volumes):
        """CCF for the customers in order. None leaves one out."""
        rows = (f"{c},{month},{v},ccf" for c, v in zip(CODES, volumes, strict=False) if v is not None)
        self.load("deliveries", "agency,period,volume,unit", *rows)

    def draft(self, month):
        return draft(self.utility, month)

    def issue(self, month):
        return issue(self.utility, month)

    def bill(self, month):
        return bill(self.utility, month)
