"""The annual reconciliation (§4.3), the Family Plan (§4.4) and the charge (§4.1)."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction

from agencies.core.quantities.figures import (
    apportion,
    ccf,
    dollars,
    in_unit,
    price,
    rounded,
    unit_size,
)
from agencies.core.quantities.periods import Month, name_months
from agencies.core.quantities.style import cite
from agencies.core.quantities.working import Working, WorkingStep
from shortage.plan import clauses
from shortage.plan.rules.accounts import NOTHING, PartyYear, Regime
from shortage.plan.rules.budgets import total, within
from shortage.plan.rules.multipliers import Multipliers, band_names, fill_bands


@dataclass(frozen=True)
class FamilyPlan:
    """`liable` is the part of an excess that arose under mandatory rationing."""

    tier1: Fraction
    purchased: Fraction
    liable: Fraction
    customers_liable: Fraction

    @property
    def excess(self) -> Fraction:
        return max(NOTHING, self.purchased - self.tier1)


@dataclass(frozen=True)
class ExcessUse:
    """`charge` is None where a rate or the multipliers are not on record."""

    allocation: Fraction
    purchased: Fraction
    excess: Fraction
    liable: Fraction
    chargeable: Fraction
    charge: Decimal | None
    working: Working


@dataclass(frozen=True)
class ExcessSettlement:
    group: FamilyPlan
    lines: dict[str, ExcessUse]


def liable_excess(accounts: Sequence[PartyYear], regime: Regime, carried: Fraction = NOTHING) -> Fraction:
    """Voluntary months can lower the year's excess, but never add to what is charged (§1.3.1)."""
    year = mandatory = NOTHING
    for month, rationing in regime.items():
        over = sum(account.use[month] - account.budgets[month] for account in accounts)
        year += over
        mandatory += over if rationing.mandatory else 0
    return max(NOTHING, min(year - carried, mandatory))


def settle(accounts: Sequence[PartyYear], regime: Regime) -> ExcessSettlement:
    """Settles every customer's year, with all its months known.

    Transfers between customers cancel out in the sum of their budgets, so only those with the supplier move
    the group's Tier 1 figure. Carried credits are a customer's own, and do not.
    """
    liable = {account.party: liable_excess([account], regime, account.carried) for account in accounts}
    group = FamilyPlan(
        tier1=sum((total(account.budgets) for account in accounts), NOTHING),
        purchased=sum((total(account.use) for account in accounts), NOTHING),
        liable=liable_excess(accounts, regime),
        customers_liable=sum(liable.values(), NOTHING),
    )
    capped = group.liable >= group.customers_liable
    chargeable = liable if capped else {p: Fraction(v) for p, v in apportion(group.liable, liable).items()}
    return ExcessSettlement(
        group,
        {a.party: _line(a, regime, group, liable[a.party], chargeable[a.party]) for a in accounts},
    )


def reworked(line: ExcessUse, account: PartyYear, regime: Regime, group: FamilyPlan) -> ExcessUse:
    """Works out one customer's line again. Its share of the group keeps the odd hundredth that it got."""
    chargeable = liable = liable_excess([account], regime, account.carried)
    if group.liable < group.customers_liable:
        share = group.liable * liable / group.customers_liable
        chargeable = line.chargeable if abs(share - line.chargeable) <= Fraction(2, 100) else share
    return _line(account, regime, group, liable, chargeable)


def _line(
    account: PartyYear, regime: Regime, group: FamilyPlan, liable: Fraction, chargeable: Fraction
) -> ExcessUse:
    purchased = total(account.use)
    excess = max(NOTHING, purchased - account.allocation)
    over = f"{in_unit(purchased)} purchased − {in_unit(account.allocation)}"
    steps = [
        allocation_step(account),
        WorkingStep("Excess use", over, ccf(excess, 2) if excess else "none", cite(clauses.RECONCILIATION)),
    ]
    if liable < excess:
        why = "use in months of voluntary rationing is not charged"
        steps.append(
            WorkingStep("Excess under mandatory rationing", why, ccf(liable, 2), cite(clauses.VOLUNTARY))
        )
    if liable:
        steps += _family_plan_steps(group, liable, chargeable)
    charge, pricing = price_excess(chargeable, account, regime)
    return ExcessUse(account.allocation, purchased, excess, liable, chargeable, charge, (*steps, *pricing))


def allocation_step(account: PartyYear) -> WorkingStep:
    parts = {
        "allocation transferred": total(within(account.moved, account.scheduled)),
        "banked water transferred": total(within(account.banked, account.scheduled)),
        "credits carried over": account.carried,
    }
    terms = "".join(f" {'+' if v > 0 else '−'} {in_unit(abs(v))} {name}" for name, v in parts.items() if v)
    allocated = f"{in_unit(total(account.scheduled))} allocated"
    return WorkingStep(
        "Allocation, as adjusted", allocated + terms, ccf(account.allocation, 2), cite(clauses.RECONCILIATION)
    )


def _family_plan_steps(group: FamilyPlan, liable: Fraction, chargeable: Fraction) -> list[WorkingStep]:
    over = f"{in_unit(group.purchased)} purchased − {in_unit(group.tier1)} Tier 1"
    over += ", under mandatory rationing only" if group.liable < group.excess else ""
    share = f"{in_unit(group.liable)} × {in_unit(liable)} ÷ {in_unit(group.customers_liable)} of all excesses"
    share += ", held to its own excess" if group.liable > group.customers_liable else ""
    return [
        WorkingStep(
            "The group's excess", over, ccf(group.liable, 2) if group.liable else "none", cite(clauses.GROUP)
        ),
        WorkingStep("Chargeable volume", share, ccf(chargeable, 2), cite(clauses.GROUP)),
    ]


def unpriced(regime: Regime) -> list[str]:
    """Returns a sentence for each thing that months of mandatory rationing lack, if they are
    to be charged.
    """
    mandatory = {month: rationing for month, rationing in regime.items() if rationing.mandatory}
    lacking = {
        "No wholesale rate is": [month for month, each in mandatory.items() if not each.is_priced],
        "No excess use multipliers are": [month for month, each in mandatory.items() if not each.multipliers],
    }
    return [f"{what} on record for {name_months(months)}." for what, months in lacking.items() if months]


def price_excess(volume: Fraction, account: PartyYear, regime: Regime) -> tuple[Decimal | None, Working]:
    """Returns volume × multiplier × rate, the volume spread over the months in proportion to their excess."""
    if not volume:
        return rounded(0), ()
    months = [month for month in account.use if regime[month].mandatory]
    weights = {month: account.monthly_excess(month) for month in months}
    if not any(weights.values()):  # a correction took back savings that were already transferred
        weights = {month: max(NOTHING, account.use[month] - account.budgets[month]) for month in months}
    alike: dict[tuple[Fraction, Multipliers], list[Month]] = defaultdict(list)
    for month in filter(weights.__getitem__, months):
        rate, bands = regime[month].rate_of(account.party), regime[month].multipliers
        if rate is None or not bands:
            lacking = "wholesale rate" if bands else "multipliers"
            return None, (
                WorkingStep(
                    "Charge", f"no {lacking} on record for {month.name}", "not priced", cite(clauses.CHARGE)
                ),
            )
        alike[rate, bands].append(month)
    charge, steps = NOTHING, []
    for (rate, bands), run in alike.items():
        part = total(within(weights, run)) / total(weights)
        if len(alike) > 1:
            share = f"{in_unit(volume)} × {in_unit(part * total(weights))} ÷ {in_unit(total(weights))}"
            steps.append(
                WorkingStep(
                    f"Falling in {name_months(run)}", share, ccf(volume * part, 2), cite(clauses.CHARGE)
                )
            )
        # Only in CCF is the volume exact at two places.
        each, places = price(rounded(rate * unit_size(), 6).normalize()), 2 if unit_size() == 1 else 4
        filled = fill_bands(volume, account.allocation, bands)
        for name, band, held in zip(band_names(bands), bands, filled, strict=True):
            if held:
                amount = held * part * Fraction(band.times) * rate
                product = f"{in_unit(held * part, places)} × {band.times} × {each}"
                steps.append(WorkingStep(name.capitalize(), product, dollars(amount), cite(clauses.CHARGE)))
                charge += amount
    return rounded(charge), (
        *steps,
        WorkingStep("Excess use charge", "on top of the bill", dollars(charge), cite(clauses.CHARGE)),
    )
