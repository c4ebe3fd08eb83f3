"""A schedule after validation: its text parsed, and its rates grouped under their charges."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property

from tariffs.engine.conditions import When
from tariffs.engine.fields import Field
from tariffs.engine.formulas import Formula
from tariffs.engine.tables import ScheduleCharge, ScheduleRate

AT_COST, UP_TO, NOT_PRICED = "at cost", "up to", "not priced"
CHARGE_KINDS = ("flat", "tiered", "minimum")
USES = ("billed", "price", "figure")
SETTINGS = {"rounding": ("line", "bill"), "proration": ("days", "end")}


@dataclass(frozen=True)
class Tier:
    """One rate row. `terms` is AT_COST, UP_TO, NOT_PRICED or, for an ordinary rate, empty."""

    row: ScheduleRate
    terms: str
    rate: Formula | None
    limit: Formula | None


@dataclass
class RateGroup:
    """The rows that share a `when`: one rate, or one ladder of tiers."""

    when: When
    tiers: list[Tier]

    @property
    def names(self) -> list[str]:
        formulas = [formula for tier in self.tiers for formula in (tier.limit, tier.rate) if formula]
        return [name for formula in formulas for name in formula.names]


@dataclass
class Rule:
    """A charge with its rates."""

    row: ScheduleCharge
    kind: str
    use: str
    when: When
    quantity: Formula | None
    scale: Formula | None
    groups: list[RateGroup] = field(default_factory=list)

    @property
    def name(self) -> str:
        return self.row.name

    @property
    def label(self) -> str:
        return self.row.label or spoken(self.name)

    @property
    def component(self) -> str:
        return self.row.component or self.label

    @property
    def estimate(self) -> str:
        """Returns the input that takes the estimate of a charge at cost, or the price of one
        that is "up to".
        """
        return f"{self.name}_estimate"

    @property
    def measures(self) -> list[str]:
        return [name for formula in (self.quantity, self.scale) if formula for name in formula.names]

    def names(self) -> Iterator[str]:
        yield from self.measures
        yield from (name for test in self.when for name in test.names)
        for group in self.groups:
            yield from group.names
            yield from (name for test in group.when for name in test.names)


@dataclass
class Tariff:
    fields: dict[str, Field] = field(default_factory=dict)
    rules: dict[str, Rule] = field(default_factory=dict)
    rounding: str = "line"
    proration: str = "days"

    @cached_property
    def label_counts(self) -> Counter[str]:
        return Counter(
            [*(each.label for each in self.fields.values()), *(r.label for r in self.rules.values())]
        )

    @property
    def billed(self) -> list[Rule]:
        return [rule for rule in self.rules.values() if rule.use == "billed"]


def spoken(name: str) -> str:
    words = name.replace("_", " ").strip()
    return words[:1].upper() + words[1:]
