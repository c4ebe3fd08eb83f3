"""Where a customer stands in mid-year: for its statement (§4.2), and as a forecast."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from fractions import Fraction

from agencies.core.quantities.figures import ccf, in_unit
from agencies.core.quantities.periods import Month
from agencies.core.quantities.recording import money_rule
from agencies.core.quantities.working import Working, WorkingStep
from agencies.rules.forecast import Forecast
from shortage.plan.rules.accounts import NOTHING, PartyYear, Regime
from shortage.plan.rules.budgets import Monthly, total, within
from shortage.plan.rules.excess_use import (
    ExcessUse,
    FamilyPlan,
    liable_excess,
    price_excess,
    reworked,
    settle,
)


@dataclass(frozen=True)
class IndicatedExcess:
    """The charge if every later month kept to its budget. `shared` is None while the group lacks a month."""

    alone: Decimal | None
    working: Working
    shared: ExcessUse | None
    group: FamilyPlan | None = None


def known_by(account: PartyYear, month: Month) -> PartyYear:
    return replace(account, use={then: used for then, used in account.use.items() if then <= month})


def _as_of(account: PartyYear, month: Month) -> PartyYear:
    return replace(account, use={**account.budgets, **known_by(account, month).use})


def indicate(accounts: Sequence[PartyYear], regime: Regime, month: Month) -> dict[str, IndicatedExcess]:
    """Gives an indication for each customer whose use is known up to the month."""
    ready = [_as_of(a, month) for a in accounts if all(gap > month for gap in a.missing)]
    settled = settle(ready, regime) if len(ready) == len(accounts) else None
    return {
        a.party: IndicatedExcess(
            *price_excess(liable_excess([a], regime, a.carried), a, regime),
            settled.lines[a.party] if settled else None,
            settled.group if settled else None,
        )
        for a in ready
    }


@money_rule(
    "excess-so-far",
    lambda due: [("On its own", due.alone), ("With the group", due.shared and due.shared.charge)],
)
def indicated_again(
    due: IndicatedExcess, account: PartyYear, regime: Regime, month: Month
) -> IndicatedExcess:
    ready = _as_of(account, month)
    shared = reworked(due.shared, ready, regime, due.group) if due.shared and due.group else due.shared
    return replace(indicate([account], regime, month)[account.party], shared=shared, group=due.group)


@dataclass(frozen=True)
class DroughtOutlook:
    """A forecast of one customer's year. `use` has the known months and the forecast ones."""

    use: Monthly
    line: ExcessUse
    group: FamilyPlan
    working: Working

    @property
    def to_save(self) -> Fraction:
        """Saving, like water from the supplier, lowers the group's excess too, and either at zero will do."""
        return min(self.line.liable, self.group.liable)

    @property
    def to_acquire(self) -> Fraction:
        """Water from another customer leaves the group where it was, so it must cover the whole excess."""
        return self.line.liable if self.line.chargeable else NOTHING


def _completed(account: PartyYear, forecast: Forecast | None) -> tuple[PartyYear, Working]:
    ahead = within(forecast.ahead if forecast else {}, account.missing)
    use = {**account.budgets, **ahead, **account.use}
    how = f"{in_unit(total(account.use))} used + {in_unit(total(use) - total(account.use))} ahead"
    last = WorkingStep("Forecast for the rationed months", how, ccf(total(use), 2))
    basis = forecast.working if forecast else (WorkingStep("Months ahead", "nothing to go by", "on budget"),)
    return replace(account, use=use), (*basis, last)


def look_ahead(
    accounts: Sequence[PartyYear], regime: Regime, forecasts: Mapping[str, Forecast | None]
) -> dict[str, DroughtOutlook]:
    """Settles the year as if every customer's forecast came true."""
    years = [_completed(account, forecasts[account.party]) for account in accounts]
    settled = settle([account for account, _ in years], regime)
    return {
        a.party: DroughtOutlook(a.use, settled.lines[a.party], settled.group, working) for a, working in years
    }
