"""A small drought with round figures.

With 365 gallons to the CCF, 0.012 mgd is 12,000 CCF a year. So Alder, Birch and Cedar have budgets of 500,
300 and 200 CCF a month, and the supplier has 600.
"""

from datetime import date
from decimal import Decimal

from django.core.files.base import ContentFile

from agencies.core import clock
from agencies.core.quantities.periods import Year
from agencies.models import Agency, Utility
from shortage.plan.models import BankEntry, Declaration, Share
from shortage.plan.services import allocating, declaring, transfers
from tests.helpers import csv_rows, load, person, signed_in, zanjero

YEAR = Year(2021)
BUDGETS = {"alder": 500, "birch": 300, "cedar": 200}
SHARES = {"alder": Decimal(50), "birch": Decimal(30), "cedar": Decimal(20)}
SUPPLY = {"available_mgd": "0.0192", "retail_base_mgd": "0.0078", "wholesale_base_mgd": "0.0162"}
SIGNED = b"%PDF-1.7 a made-up signed list"


def on(day):
    return clock.pretend(date.fromisoformat(day))


def user_of(agency):
    return signed_in(person(agency.utility, "customer" if agency.is_customer else "association", agency))


class World:
    def __init__(self, base_year=True):
        self.utility = utility = Utility.objects.create(
            code="case", name="Example Water", gallons_per_ccf=365
        )
        rows = [f"{code},{code.title()}," for code in BUDGETS] + ["league,League,association"]
        load(utility, "agencies", "\n".join(["code,name,role", *rows]))
        self.parties = {agency.code: agency for agency in Agency.objects.filter(utility=utility)}
        self.alder, self.birch, self.cedar, self.league = self.parties.values()
        load(
            utility,
            "contacts",
            "\n".join(["agency,name,email", *(f"{c},Office,{c}@example.org" for c in self.parties)]),
        )
        load(utility, "wholesale-rates", "effective,rate\n2019-07-01,4")
        if base_year:
            self.deliver((YEAR - 2).months, alder=700, birch=400, cedar=250)
            load(utility, "retail-use", "\n".join(["month,volume", *(f"{m},650" for m in (YEAR - 2).months)]))

    def staff(self):
        return signed_in(person(self.utility, "staff"))

    def deliver(self, months, **volumes):
        months = [months] if isinstance(months, str) else months
        rows = [f"{code},{month},{volume},ccf" for month in months for code, volume in volumes.items()]
        load(self.utility, "deliveries", "\n".join(["agency,period,volume,unit", *rows]))

    def draft(self, year=YEAR, **fields):
        terms = {"response": "mandatory", "multipliers": "0%: 1; 10%: 3", **SUPPLY, **fields}
        row = Declaration.objects.create(utility=self.utility, year=year, **terms)
        return Declaration.objects.get(pk=row.pk)

    def declare(self, year=YEAR, **fields):
        row = self.draft(year, **fields)
        declaring.declare_shortage(row, "Resolution 1", self.utility.today())
        return row

    def share(self, year=YEAR, percents=SHARES):
        return allocating.submit_shares(
            self.utility, year, percents, "association", document=ContentFile(SIGNED, "list.pdf")
        )

    def propose(self, year=YEAR, **fields):
        with on(f"{year.starts}-04-28"):
            self.declare(year, **fields)
            self.share(year)
            allocating.propose_allocations(self.utility, year)
        return self

    def allocate(self, year=YEAR, **fields):
        self.propose(year, **fields)
        with on(f"{year.starts}-06-01"):
            allocating.finalize_allocations(self.utility, year)
        return self

    def offer(self, giver, receiver, volume, water="banked"):
        return transfers.propose_transfer(
            self.utility, giver, receiver, giving=True, water=water, volume=Decimal(volume)
        )

    def transfer(self, giver, receiver, volume, water="banked"):
        """Agreed today, and carried out on its day."""
        row = self.offer(giver, receiver, volume, water)
        transfers.accept_transfer(row, receiver)
        with clock.pretend(row.effective_on):
            transfers.take_effect(self.utility)
        row.refresh_from_db()
        return row

    def ledger(self, agency):
        entries = BankEntry.objects.filter(utility=self.utility, agency=agency).order_by("pk")
        return [(entry.kind, str(entry.month), entry.volume) for entry in entries]

    def balance(self, agency):
        return sum(volume for *_, volume in self.ledger(agency))

    def column(self, report, name, year=YEAR, agency=None):
        rows = csv_rows(zanjero("report", report, "--utility", "case", "--year", year))
        return [
            Decimal(row[name]) if row[name] else None for row in rows if agency in (None, row.get("agency"))
        ]

    def percents(self):
        return dict(Share.objects.filter(utility=self.utility).values_list("agency__code", "percent"))
