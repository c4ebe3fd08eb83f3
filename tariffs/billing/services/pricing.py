"""What an agency's next invoice holds: its month, corrections of earlier months, and one-off charges."""

from collections import defaultdict
from dataclasses import dataclass, replace

from agencies.core.documents.blocks import Block
from agencies.core.documents.frozen import thaw
from agencies.core.errors import Missing, Refused
from agencies.core.quantities.figures import dollars
from agencies.core.quantities.periods import Month
from agencies.core.quantities.units import UNITS
from agencies.core.quantities.working import Working
from agencies.models import Agency, Utility
from tariffs.billing.models import Account, BillingSetup, Charge, Invoice, InvoiceLine, Query
from tariffs.billing.rules.lines import BilledLine, as_lines, corrections, total
from tariffs.billing.rules.review import Figures, Review, flags
from tariffs.billing.services.deliveries import Deliveries
from tariffs.billing.services.queries import credited
from tariffs.billing.services.sources import ENCLOSURES, SOURCES
from tariffs.billing.wording.invoice import deliveries_grid


def billing_setup(utility: Utility) -> BillingSetup:
    if setup := BillingSetup.objects.filter(utility=utility).first():
        return setup
    raise Refused(f"Billing is not set up for {utility}. Choose the first month to bill under Billing setup.")


@dataclass(frozen=True)
class InvoiceContents:
    lines: tuple[BilledLine, ...]
    enclosures: tuple[Block, ...]


class Pricing:
    """Deliveries and rates are loaded once. What has been billed is read afresh for each invoice."""

    def __init__(self, utility: Utility) -> None:
        self.utility, self.setup = utility, billing_setup(utility)
        self.accounts = {account.agency_id: account for account in Account.objects.filter(utility=utility)}
        self.deliveries = Deliveries(utility, self.setup.first_month - 12)
        loaded = [(source, pricer) for source in SOURCES if (pricer := source.load(utility))]
        bills_water = self.setup.bills_deliveries
        self.pricers = [pricer for source, pricer in loaded if bills_water or not source.prices_deliveries]
        # Lines at the wholesale rate name their connections. A source's are by charge, so need the list.
        self.lists_deliveries = bills_water and any(source.prices_deliveries for source, _ in loaded)
        if bills_water and not self.lists_deliveries:
            self.pricers.insert(0, self.deliveries.price)
        self.enclosures = [enclose for load in ENCLOSURES if (enclose := load(utility))]

    def first_month(self, agency: Agency) -> Month:
        own = self.accounts[agency.pk].first_month if agency.pk in self.accounts else None
        return max(self.setup.first_month, own or self.setup.first_month)

    def month_lines(self, agency: Agency, month: Month) -> list[BilledLine]:
        if self.setup.bills_deliveries and (gaps := self.deliveries.gaps(agency, month)):
            raise Missing(*gaps)
        return as_lines((item for pricer in self.pricers for item in pricer(agency, month)), month)

    def contents(self, agency: Agency, month: Month) -> InvoiceContents:
        """Raises Refused with the reasons to hold the invoice."""
        earlier = Invoice.objects.filter(agency=agency, month__lt=month).exclude(Invoice.released())
        if waiting := earlier.order_by("month").first():
            raise Missing(f"The invoice for {waiting.month.name} must be issued first.")
        lines = (*self.month_lines(agency, month), *self._corrections(agency, month), *self._charges(agency))
        blocks = [block for enclose in self.enclosures for block in enclose(agency, month)]
        if self.lists_deliveries and (waters := self.deliveries.waters[agency.pk, month]):
            blocks.insert(0, deliveries_grid(month, waters))
        return InvoiceContents(lines, tuple(blocks) if lines else ())

    def _corrections(self, agency: Agency, before: Month) -> list[BilledLine]:
        billed: dict[Month | None, dict[str, list[BilledLine]]] = defaultdict(lambda: defaultdict(list))
        issued = InvoiceLine.objects.filter(InvoiceLine.released(), invoice__agency=agency)
        rows = issued.order_by("invoice__sequence", "position")
        for row in rows.values("month", "key", "description", "amount", "kind", "quantity", "unit", "rate"):
            line = BilledLine(**row)
            billed[line.month][line.key].append(line)
        found, month = [], self.first_month(agency)
        while month < before:
            try:
                found += corrections(self.month_lines(agency, month), billed[month])
            except Refused as refusal:
                opening = f"{month.name}, an earlier month, cannot be checked for corrections."
                raise Missing(opening, *refusal.reasons) from None
            month += 1
        return found

    def _charges(self, agency: Agency) -> list[BilledLine]:
        days = self.first_month(agency).first, self.utility.today()
        charges = Charge.objects.filter(agency=agency, posted_on__range=days).order_by("posted_on", "pk")
        return [
            BilledLine(
                *(f"charge:{charge.pk}", charge.description, charge.amount, charge.kind),
                working=thaw(Working, charge.working),
                charge=charge.pk,
            )
            for charge in charges.exclude(lines__invoice__status=Invoice.Status.ISSUED)
        ]

    def review(self, agency: Agency, month: Month, lines: tuple[BilledLine, ...]) -> Review:
        now = Figures(
            month, self.deliveries.volume(agency, month), total(line.amount for line in lines), True
        )
        last_month, last_year = self._figures(agency, month - 1), self._figures(agency, month - 12)
        found = flags(now, last_month, last_year, lines, self.setup.review_percent)
        for line in (line for line in lines if line.is_correction and line.amount < 0):
            asked = Query.objects.filter(agency=agency, line__month=line.month, line__key=line.key)
            if credit := credited(asked):
                found.append(f"“{line.title}” is beside {dollars(credit)} credited in answer to a query.")
        return Review(UNITS[self.deliveries.unit], now, last_month, last_year, tuple(found))

    def _figures(self, agency: Agency, month: Month) -> Figures:
        figures = Figures(month, self.deliveries.volume(agency, month), None)
        if invoice := Invoice.objects.filter(Invoice.released(), agency=agency, month=month).first():
            return replace(figures, amount=invoice.total, invoiced=True)
        try:
            lines = self.month_lines(agency, month)
        except Refused:
            return figures
        return replace(figures, amount=total(line.amount for line in lines)) if lines else figures
