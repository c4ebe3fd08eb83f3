"""Loads a supply year for the rules, in a number of queries that does not grow with the customers."""

from collections import defaultdict
from dataclasses import dataclass, field, replace
from decimal import Decimal
from fractions import Fraction
from functools import cached_property

from agencies.core.errors import Missing, Refused
from agencies.core.quantities.figures import ccf, mgd, rounded
from agencies.core.quantities.periods import Month, Year, name_months
from agencies.core.quantities.style import aside, cite
from agencies.core.quantities.working import Working, WorkingStep
from agencies.models import Agency, Utility
from agencies.services.prices import WaterPrices
from agencies.services.purchases import load_purchases
from shortage.plan import clauses
from shortage.plan.models import Allocation, BankLimit, Declaration, Share, Transfer
from shortage.plan.models.allocations import read_months
from shortage.plan.models.fields import party_of
from shortage.plan.rules.accounts import SUPPLIER, PartyYear, Rationing
from shortage.plan.rules.bank import BankYear, post_year
from shortage.plan.rules.budgets import Monthly, in_force, pattern_of, spread, total, within
from shortage.plan.rules.excess_use import ExcessSettlement, settle, unpriced
from shortage.plan.rules.monitoring import DroughtOutlook, IndicatedExcess, indicate, look_ahead
from shortage.plan.rules.multipliers import parse_multipliers
from shortage.plan.rules.tier2 import AllocationBasis, allocate, allocation_step
from shortage.plan.rules.transfers import within_budgets
from shortage.plan.services.history import known_on, load_forecasts, load_patterns, retail_use
from shortage.plan.services.supply import RationedYear, ending_of, load_rationed


@dataclass
class DroughtBooks:
    """Parties go by agency code. `annual` is the whole-year allocation under each declaration."""

    utility: Utility
    rationed: RationedYear
    agencies: dict[str, Agency]
    shares: dict[str, Decimal]
    annual: dict[Declaration, dict[str, Fraction]]
    allocations: dict[str, Allocation]
    previous: "DroughtBooks | None" = None
    base_years: dict[str, Year | None] = field(default_factory=dict)
    defaults: dict[str, Monthly] = field(default_factory=dict)
    regime: dict[Month, Rationing] = field(default_factory=dict)
    accounts: dict[str, PartyYear] = field(default_factory=dict)
    # The CCF by which each transfer in effect moves each month's budget, by the transfer's number.
    transferred: dict[int, Monthly] = field(default_factory=dict)
    # Why a draft's months are only a guess, where they are: its annual figures do not depend on them.
    no_base_year: Missing | None = None
    # The rate changed, and it is not known in which months the excess fell.
    rate_unplaced: bool = False
    _indicated: dict[Month, dict[str, IndicatedExcess]] = field(default_factory=dict)

    @property
    def year(self) -> Year:
        return self.rationed.year

    @property
    def customers(self) -> list[PartyYear]:
        return [self.accounts[code] for code in self.agencies]

    @property
    def is_final(self) -> bool:
        return bool(self.allocations) and all(row.final_on for row in self.allocations.values())

    @property
    def period(self) -> list["DroughtBooks"]:
        """Returns the shortage's years up to this one."""
        return [*(self.previous.period if self.previous else []), self]

    @cached_property
    def banks(self) -> dict[str, BankYear]:
        return {party: post_year(account, self.regime) for party, account in self.accounts.items()}

    @cached_property
    def outlooks(self) -> dict[str, DroughtOutlook]:
        return look_ahead(self.customers, self.regime, load_forecasts(self.utility, self.year))

    @cached_property
    def settlement(self) -> ExcessSettlement:
        if gaps := self.gaps():
            raise Missing(*gaps)
        return settle(self.customers, self.regime)

    def indicated(self, month: Month) -> dict[str, IndicatedExcess]:
        if month not in self._indicated:
            self._indicated[month] = indicate(self.customers, self.regime, month)
        return self._indicated[month]

    def is_closed(self, party: str) -> bool:
        """Whether the year's debit is cleared and, at the end of the shortage, the credit zeroed.

        A customer's account waits for its deliveries. The supplier's does not wait for its retail use.
        """
        if party == SUPPLIER and self.utility.today() > self.rationed.months[-1].last:
            return True
        return not any(each.accounts[party].missing for each in self.period if party in each.accounts)

    def balance(self, party: str) -> Fraction:
        """What the account holds after this year's entries, the closing one included."""
        if not self.is_closed(party):
            return self.banks[party].closing
        return Fraction() if self.rationed.ending else self.banks[party].carried

    def account_of(self, agency: Agency | None) -> PartyYear:
        if agency and self.agencies.get(agency.code) != agency:
            raise Refused(f"{agency} has no allocation for {self.year}.")
        return self.accounts[agency.code if agency else SUPPLIER]

    def gaps(self, through: Month | None = None, only: str = "") -> list[str]:
        """Returns a sentence for each customer that lacks a month, here or in a year that it
        carries credits from.
        """
        found = []
        for code in [only] if only else self.agencies:
            accounts = [books.accounts[code] for books in self.period if code in books.accounts]
            if months := [m for account in accounts for m in account.missing if m <= (through or m)]:
                found.append(f"{self.agencies[code]} has no monthly delivery for {name_months(months)}.")
        return found

    def why_unpriced(self) -> list[str]:
        if self.rate_unplaced:
            return [f"The rate is not the same throughout {self.year}, and the excess is not known by month."]
        return unpriced(self.regime)

    def allocation_basis(self, code: str) -> AllocationBasis:
        tiers, units = self.rationed.tiers, self.utility.units
        wholesale = {
            month: units.to_ccf(tiers[row].wholesale, "mgd", self.year.days)
            for month, row in self.rationed.by_month.items()
        }
        schedule = {**self.defaults[code], **read_months(self.allocations[code].own)}
        return AllocationBasis(code, self.shares, wholesale, schedule)

    def allocation_working(self, code: str) -> Working:
        steps, year, scheduled = [], self.year, self.accounts[code].scheduled
        for declaration, tier1 in self.rationed.tiers.items():
            wholesale = self.utility.units.to_ccf(tier1.wholesale, "mgd", year.days)
            gallons = f"{mgd(tier1.wholesale)} × {self.utility.units.to_volume(year.days)}"
            steps.append(
                WorkingStep("Wholesale Tier 1 allocation", gallons, ccf(wholesale, 2), cite(clauses.TIER1))
            )
            steps.append(
                allocation_step(wholesale, self.shares[code], self.all_shares, self.annual[declaration][code])
            )
            if not self.rationed.is_uniform:
                months = self.rationed.months_of(declaration)
                part = ccf(total(within(scheduled, months)), 2)
                steps.append(
                    WorkingStep(
                        f"Of that, in {name_months(months)}",
                        "by the monthly schedule",
                        part,
                        cite(clauses.BUDGETS),
                    )
                )
        return tuple(steps)

    @cached_property
    def all_shares(self) -> Decimal:
        return sum(self.shares.values(), Decimal())

    def annual_mgd(self, party: str) -> Fraction:
        """Returns the allocation as a whole year's average, where only part of the year is rationed."""
        default, scheduled = self.defaults[party], self.accounts[party].scheduled
        own = read_months(self.allocations[party].own) if party in self.allocations else {}
        covered = total(within({**default, **own}, scheduled))
        volume = total(scheduled) * total(default) / covered if covered else covered
        return self.utility.units.from_ccf(volume, "mgd", self.year.days)


def load_books(utility: Utility, year: Year, *, drafts: bool = False) -> DroughtBooks:
    """Loads the year's books or, with `drafts`, as if every draft were declared.

    Proposed schedules are frozen.
    """
    return utility.recall(("books", year, drafts), lambda: _load(utility, year, drafts))


def _load(utility: Utility, year: Year, drafts: bool) -> DroughtBooks:
    books = load_allocations(utility, year, drafts=drafts)
    _add_defaults(books, drafts)
    books.previous = _previous(utility, year, drafts)
    use, guessed = _use(books, drafts)
    _add_regime(books, guessed or bool(books.no_base_year))
    earlier = books.previous.banks if books.previous else {}
    for party, default in books.defaults.items():
        own = read_months(books.allocations[party].own) if party in books.allocations else {}
        annual = {month: books.annual[row][party] for month, row in books.rationed.by_month.items()}
        books.accounts[party] = PartyYear(
            party,
            in_force({**default, **own}, annual),
            annual,
            within(use[party], annual),
            carried=earlier[party].carried if party in earlier else Fraction(),
        )
    _add_transfers(books)
    return books


def _add_transfers(books: DroughtBooks) -> None:
    rows = Transfer.objects.filter(utility=books.utility, year=books.year, status=Transfer.Status.EFFECTIVE)
    done = list(rows.select_related("giver", "receiver").order_by("effective_on", "pk"))
    books.transferred = {row.pk: read_months(row.months) for row in done}
    deals = {
        row.pk: (party_of(row, "giver"), party_of(row, "receiver"), books.transferred[row.pk])
        for row in done
        if not row.banked
    }
    scheduled = {party: account.scheduled for party, account in books.accounts.items()}
    books.transferred.update(zip(deals, within_budgets(scheduled, deals.values()), strict=True))
    net: dict[tuple[str, bool], dict[Month, Fraction]] = defaultdict(lambda: defaultdict(Fraction))
    for row in done:
        for month, volume in books.transferred[row.pk].items():
            net[party_of(row, "giver"), row.banked][month] -= volume
            net[party_of(row, "receiver"), row.banked][month] += volume
    for party, account in books.accounts.items():
        books.accounts[party] = replace(account, moved=dict(net[party, False]), banked=dict(net[party, True]))


def load_allocations(utility: Utility, year: Year, *, drafts: bool = False) -> DroughtBooks:
    """Returns the annual figures alone, without months or accounts."""
    rationed = load_rationed(utility, year, drafts=drafts)
    rows = Share.objects.filter(utility=utility, year=year).select_related("agency")
    rows = rows if drafts else rows.filter(Share.released())
    if not rows:
        raise Missing(
            f"No Tier 2 shares have been {'entered' if drafts else 'submitted'} for "
            f"{year}{aside(clauses.TIER2)}."
        )
    shares, units = {row.agency.code: row.percent for row in rows}, utility.units
    annual = {
        declaration: allocate(units.to_ccf(tier1.wholesale, "mgd", year.days), shares)
        | {SUPPLIER: Fraction(rounded(units.to_ccf(tier1.retail, "mgd", year.days)))}
        for declaration, tier1 in rationed.tiers.items()
    }
    agencies = {row.agency.code: row.agency for row in rows}
    for agency in agencies.values():
        agency.utility = utility
    frozen = Allocation.objects.filter(utility=utility, year=year).select_related("agency")
    return DroughtBooks(utility, rationed, agencies, shares, annual, {party_of(row): row for row in frozen})


def default_schedules(books: DroughtBooks) -> dict[str, tuple[Year | None, Monthly]]:
    """Returns each party's base year and default schedule, from today's records."""
    first = next(iter(books.annual.values()))
    patterns = load_patterns(books.utility, books.year, books.agencies.values())
    return {party: (base, spread(first[party], pattern)) for party, (base, pattern) in patterns.items()}


def _add_defaults(books: DroughtBooks, drafts: bool) -> None:
    first = next(iter(books.annual.values()))
    if books.allocations.keys() == first.keys():
        found = {party: (row.base_year, read_months(row.default)) for party, row in books.allocations.items()}
        schedules: dict[str, tuple[Year | None, Monthly]] = dict(found)
    else:
        try:
            schedules = default_schedules(books)
        except Missing as missing:
            if not (drafts and books.rationed.is_uniform):
                raise
            books.no_base_year, by_days = missing, pattern_of(books.year, None, {})
            schedules = {party: (None, spread(volume, by_days)) for party, volume in first.items()}
    for party, (base, default) in schedules.items():
        books.base_years[party], books.defaults[party] = base, default


def _previous(utility: Utility, year: Year, drafts: bool) -> DroughtBooks | None:
    """Returns the year before, if it had allocations and the shortage went on from it."""
    status = [Declaration.Status.DECLARED, *([Declaration.Status.DRAFT] if drafts else [])]
    had = (Share if drafts else Allocation).objects.filter(utility=utility, year=year - 1)
    if (
        had.exists()
        and Declaration.objects.filter(utility=utility, year=year - 1, status__in=status).exists()
    ):
        try:
            return None if ending_of(utility, year - 1) else load_books(utility, year - 1, drafts=drafts)
        except Missing as missing:
            cause = f"{year} carries bank credits from {year - 1}, which cannot be worked out."
            raise Missing(cause, *missing.reasons) from None
    return None


def _use(books: DroughtBooks, drafts: bool) -> tuple[dict[str, Monthly], bool]:
    """Returns each party's months, and whether any are guessed.

    A report spreads a total known only for the year.
    """
    use: dict[str, Monthly] = {SUPPLIER: retail_use(books.utility)}
    guessed, today = False, books.utility.today()
    for agency, bought in load_purchases(books.utility, [books.year], books.agencies.values())[
        books.year
    ].items():
        known = bought if drafts else known_on(today, agency, bought)
        use[agency.code] = known.months if bought.lump is None else {}
        if bought.lump is not None and drafts and books.rationed.is_uniform:
            months = spread(bought.so_far, books.defaults[agency.code])
            months[books.year.months[-1]] += bought.so_far - total(months)
            use[agency.code], guessed = months, True
    return use, guessed


def _add_regime(books: DroughtBooks, guessed: bool) -> None:
    utility = books.utility
    prices = WaterPrices(utility, books.year.months[0], books.agencies.values())
    limits = list(BankLimit.objects.filter(utility=utility, from_month__gte=books.period[0].year.months[0]))
    for month, declaration in books.rationed.by_month.items():
        rates = {code: prices.month_rate(agency, month) for code, agency in books.agencies.items()}
        is_common = len(set(rates.values())) == 1
        books.regime[month] = Rationing(
            declaration.mandatory,
            parse_multipliers(declaration.multipliers),
            next((limit.ceiling for limit in limits if limit.from_month <= month), None),
            next(iter(rates.values())) if is_common else None,
            () if is_common else tuple(rates.items()),
        )
    if guessed and len({(each.rate, each.own_rates) for each in books.regime.values()}) > 1:
        books.rate_unplaced = True
        books.regime = {month: replace(each, rate=None, own_rates=()) for month, each in books.regime.items()}
