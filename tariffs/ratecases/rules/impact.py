"""An impact study: a billing history priced at the current and at the proposed rates, in one pass."""

from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction

import polars as pl

from agencies.core.errors import Refused
from agencies.core.quantities.figures import apportion, rounded
from tariffs.bulk import ClassTotals, Totals
from tariffs.bulk.rating import EVERYONE
from tariffs.engine import Schedule, inputs
from tariffs.ratecases.rules.customers import Customers, Gathering
from tariffs.ratecases.rules.findings import (
    Affordability,
    BeforeAndAfter,
    ClassImpact,
    Drought,
    Impact,
    TypicalCustomer,
)
from tariffs.ratecases.rules.history import BillingFile, Progress
from tariffs.ratecases.rules.proposals import DROUGHT_STAGE

ALL = "All customers"


@dataclass(frozen=True)
class Questions:
    """`limit` and `cut` are percentages. Households are by default the class with the most customers."""

    income: Decimal | None = None
    limit: Decimal = Decimal("2.5")
    households: str = ""
    cut: Decimal | None = None
    stage: str = ""
    elasticity: Decimal | None = None


def _components(history: BillingFile, totals: Totals) -> dict[str, Decimal]:
    """Splits the revenue into parts that add up to it, whatever rounding and weighting have left over."""
    if not sum(totals.components.values()):
        return {name: history.weighed(amount) for name, amount in totals.components.items()}
    return apportion(history.weighed(totals.revenue), totals.components)


def _group(
    history: BillingFile,
    label: str,
    old: Totals,
    new: Totals,
    people: Customers,
    *percentiles: TypicalCustomer,
) -> ClassImpact:
    was, now, nothing = _components(history, old), _components(history, new), Decimal("0.00")
    components = {name: BeforeAndAfter(was.get(name, nothing), now.get(name, nothing)) for name in now | was}
    revenue = BeforeAndAfter(
        history.weighed(Fraction(int(people.table["old"].sum()), 100)), history.weighed(new.revenue)
    )
    usage = history.weighed(new.usage)
    # A class that the current rates do not have cannot be split into their components.
    components = components if old.cents == people.table["old"].sum() else {}
    return ClassImpact(label, new.bills, usage, revenue, components, *people.movement(), percentiles)


def _response(
    history: BillingFile, proposed: Schedule, revenue: BeforeAndAfter, elasticity: Decimal
) -> tuple[Decimal, Decimal]:
    """Lowers everyone's use by the elasticity times the average rise in bills, and prices it again."""
    change, tally = (
        max(rounded(-(revenue.share or 0) * Fraction(elasticity) * 100), Decimal(-100)),
        ClassTotals(),
    )
    for block, _ in history.blocks(proposed):
        tally.add(history.rate(proposed, block, change))
    tally.check(history.name)
    return change, history.weighed(tally.total.revenue)


def study(
    current: Schedule,
    proposed: Schedule,
    history: BillingFile,
    asked: Questions,
    progress: Progress = lambda done: None,
) -> Impact:
    """Raises BadFile, naming their lines, if any bills cannot be priced."""
    runs: dict[str, tuple[Schedule, Decimal, dict[str, str]]] = {
        "new": (proposed, Decimal(0), {}),
        "old": (current, Decimal(0), {}),
    }
    if asked.cut:
        runs |= {"dry old": (current, -asked.cut, {}), "dry new": (proposed, -asked.cut, {})}
        runs |= {"surcharged": (proposed, -asked.cut, {DROUGHT_STAGE: asked.stage})} if asked.stage else {}
    tallies, gathering = {name: ClassTotals() for name in runs}, Gathering(history, current, proposed)
    for block, read in history.blocks(current, proposed):
        rated = {name: history.rate(rates, block, cut, **fixed) for name, (rates, cut, fixed) in runs.items()}
        for name, tally in tallies.items():
            tally.add(rated[name])
        if len(block) and not any(tally.refused for tally in tallies.values()):
            gathering.add(block, rated["old"], rated["new"])
        progress(read * Fraction(9, 10))
    for tally in tallies.values():
        tally.check(history.name)

    old, new = tallies["old"], tallies["new"]
    field = next((field for field in inputs(proposed) if field.name == gathering.group), None)
    labels = {**dict(field.choices if field else ()), EVERYONE: ALL}
    people = {name: gathering.customers(name) for name in {**labels, **new.classes} if name in new.classes}
    classes = {
        name: _group(
            history,
            labels.get(name, name),
            old.classes.get(name, Totals()),
            new.classes[name],
            customers,
            *gathering.percentiles(name, customers),
        )
        for name, customers in people.items()
    }
    everyone = Customers(pl.concat(customers.table for customers in people.values()))
    affordability = drought = None
    if asked.income:
        name = max(classes, key=lambda name: classes[name].customers)
        if asked.households and field:
            name = field.value_of(str(field.read(asked.households)))
        if name not in classes:
            raise Refused(f"{history.name} has no bills of the class “{asked.households}”.")
        most = Fraction(asked.income) * Fraction(asked.limit) / 100
        over = (people[name].paying_over(column, most) for column in ("old", "new"))
        affordability = Affordability(classes[name], asked.income, asked.limit, *over)
    if asked.cut:
        dry = {name: history.weighed(tally.total.revenue) for name, tally in tallies.items()}
        drought = Drought(
            asked.cut, BeforeAndAfter(dry["dry old"], dry["dry new"]), asked.stage, dry.get("surcharged")
        )
    total = _group(history, ALL, old.total, new.total, everyone)
    return Impact(
        tuple(classes.values()),
        total,
        gathering.by_account,
        history.weight,
        affordability,
        drought,
        (*history.notes(proposed), *new.unused_notes()),
        _response(history, proposed, total.revenue, asked.elasticity) if asked.elasticity else None,
    )
