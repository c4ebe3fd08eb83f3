"""What an agency's next invoice holds: its month, corrections of earlier months, and one-off charges."""

from collections import defaultdict
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from agencies.core.documents.blocks import Block
from agencies.core.documents.frozen import thaw
from agencies.core.errors import Missing, Refused
from agencies.core.quantities.figures import dollars
from agencies.core.quantities.periods import Month
from agencies.core.quantities.recording import RuleCall, recording
from agencies.core.quantities.units import UNITS
from agencies.core.quantities.working import Working
from agencies.models import Agency, Program, Utility
from tariffs.billing.models import Account, BillingSetup, Charge, Invoice, InvoiceLine
from tariffs.billing.rules.lines import BilledLine, as_lines, corrections, taken_back, total
from tariffs.billing.rules.registers import ESTIMATED
from tariffs.billing.rules.review import Figures, Review, flags, water_cost
from tariffs.billing.services.deliveries import Deliveries
from tariffs.billing.services.history import credits_on
from tariffs.billing.services.late import late_lines
from tariffs.billing.services.rechecking import price_marks, recheck_from
from tariffs.billing.services.sources import CAUTIONS, ENCLOSURES, SOURCES, Caution, Enclosure
from tariffs.billing.wording.invoice import deliveries_grid


def billing_setup(utility: Utility) -> BillingSetup:
    if setup := BillingSetup.objects.filter(utility=utility).first():
        return setup
    raise Refused(f"Billing is not set up for {utility}. Choose the first month to bill under Billing setup.")


Billed = dict[Month | None, dict[str, list[BilledLine]]]


def billed_lines(**which: object) -> dict[int, Billed]:
    """Returns the lines of invoices in force, without their working, by agency, month and key."""
    billed: dict[int, Billed] = defaultdict(lambda: defaultdict(lambda: defaultdict(list)))
    rows = InvoiceLine.objects.filter(InvoiceLine.in_force(), **which).order_by(
        "invoice__sequence", "position"
    )
    fields = ("key", "description", "amount", "kind", "quantity", "unit", "rate")
    for agency, month, *values in rows.values_list("invoice__agency", "month", *fields):
        line = BilledLine(**dict(zip(fields, values, strict=True)), month=month)
        billed[agency][month][line.key].append(line)
    return billed


@dataclass(frozen=True)
class InvoiceContents:
    lines: tuple[BilledLine, ...]
    enclosures: tuple[Block, ...]
    calls: tuple[RuleCall, ...] = ()
    all_recorded: bool = True


class Pricing:
    """Deliveries and rates are loaded once. What has been billed is read afresh for each invoice.

    With `since`, it can price only that month and later ones.
    """

    def __init__(self, utility: Utility, since: Month | None = None) -> None:
        self.utility, self.setup = utility, billing_setup(utility)
        self.marks: dict[str, Any] | None = None
        self.starts: dict[int, Month] = {}
        self.accounts = {account.agency_id: account for account in Account.objects.filter(utility=utility)}
        self.deliveries = Deliveries(utility, (since or self.setup.first_month) - 12)
        loaded = [(source, pricer) for source in SOURCES if (pricer := source.load(utility))]
        bills_water = self.setup.bills_deliveries
        self.pricers = [pricer for source, pricer in loaded if bills_water or not source.prices_deliveries]
        self.lists_deliveries = bills_water and any(source.prices_deliveries for source, _ in loaded)
        if bills_water and not self.lists_deliveries:
            self.pricers.insert(0, self.deliveries.price)

    @classmethod
    def for_run(cls, utility: Utility, month: Month) -> "Pricing":
        """It prices this month and later ones, and looks for corrections only where there can be any."""
        marks, setup = price_marks(utility), billing_setup(utility)
        starts = recheck_from(utility, setup, month, marks)
        pricing = cls(utility, min([month, *starts.values()]))
        pricing.marks, pricing.starts = marks, starts
        return pricing

    @cached_property
    def enclosures(self) -> list[Enclosure]:
        return [enclose for load in ENCLOSURES if (enclose := load(self.utility))]

    @cached_property
    def _cautions(self) -> list[Caution]:
        return [caution for load in CAUTIONS if (caution := load(self.utility))]

    def cautions(self, agency: Agency, month: Month) -> list[str]:
        return [text for caution in self._cautions for text in caution(agency, month)]

    def first_month(self, agency: Agency) -> Month:
        own = self.accounts[agency.pk].first_month if agency.pk in self.accounts else None
        return max(self.setup.first_month, own or self.setup.first_month)

    def month_lines(self, agency: Agency, month: Month) -> list[BilledLine]:
        return list(self._month(agency, month).lines)

    def _month(self, agency: Agency, month: Month) -> InvoiceContents:
        if self.setup.bills_deliveries and (gaps := self.deliveries.gaps(agency, month)):
            raise Missing(*gaps)
        items, calls, whole = [], [], True
        for pricer in self.pricers:
            with recording() as made:
                own = list(pricer(agency, month))
            items += own
            calls += made if own else []
            whole &= bool(made) or not own
        return InvoiceContents(tuple(as_lines(items, month)), (), tuple(calls), whole)

    def contents(self, agency: Agency, month: Month) -> InvoiceContents:
        """Raises Refused with the reasons to hold the invoice."""
        earlier = Invoice.objects.filter(agency=agency, month__lt=month).exclude(Invoice.released())
        if waiting := earlier.order_by("month").first():
            raise Missing(f"The invoice for {waiting.month.name} must be issued first.")
        parts = [self._month(agency, month), *self._corrections(agency, month)]
        with recording() as made:
            late = late_lines(agency, self.setup)
        lines = (*(line for part in parts for line in part.lines), *self._charges(agency), *late)
        calls = (*(call for part in parts for call in part.calls), *(made if late else ()))
        blocks = [block for enclose in self.enclosures for block in enclose(agency, month)]
        # Lines at the wholesale rate name their connections. Others are by charge, and so need the list.
        by_charge = self.lists_deliveries or self.deliveries.prices.price_list(agency, month)
        if self.setup.bills_deliveries and by_charge and (waters := self.deliveries.waters[agency.pk, month]):
            read = {line.meter for line in self.deliveries.readings(agency, month)}
            if any(water.meter not in read or water.program_code != Program.FULL_SERVICE for water in waters):
                blocks.insert(0, deliveries_grid(month, waters))
        return InvoiceContents(
            lines, tuple(blocks) if lines else (), calls, all(part.all_recorded for part in parts)
        )

    def _corrections(self, agency: Agency, before: Month) -> list[InvoiceContents]:
        month = self.starts.get(agency.pk, self.first_month(agency))
        billed = billed_lines(invoice__agency=agency, invoice__month__gte=month, month__gte=month)[agency.pk]
        found = [InvoiceContents(tuple(taken_back(billed[before])), ())]
        while month < before:
            try:
                priced = self._month(agency, month)
                if moved := corrections(priced.lines, billed[month]):
                    found.append(replace(priced, lines=tuple(moved)))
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
        found += self.cautions(agency, month)
        guessed = (
            row for row in self.deliveries.readings(agency, month) if row.interval.end.kind == ESTIMATED
        )
        found += [f"The reading of connection {row.meter} is an estimate." for row in guessed]
        for line in lines:
            if (
                (line.is_correction or line.charge)
                and line.amount < 0
                and (credit := credits_on(agency, line))
            ):
                found.append(
                    f"“{line.title}” is beside {dollars(credit)} credited in answer to a query. "
                    "If both are for one error, change that credit under Queries."
                )
        return Review(UNITS[self.deliveries.unit], now, last_month, last_year, tuple(found))

    def _figures(self, agency: Agency, month: Month) -> Figures:
        try:
            lines = self.month_lines(agency, month)
        except Refused:
            lines = []
        invoice = Invoice.objects.filter(Invoice.in_force(), agency=agency, month=month).first()
        amount = invoice.total if invoice else total(line.amount for line in lines) if lines else None
        return Figures(month, self.deliveries.volume(agency, month), amount, bool(invoice), water_cost(lines))
