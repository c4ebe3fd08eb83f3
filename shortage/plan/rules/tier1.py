"""Whether there is a shortage (§1.3), and the split between retail and wholesale (§2.1, §2.3)."""

from dataclasses import dataclass
from datetime import date, timedelta
from fractions import Fraction

from agencies.core.errors import Missing, Refused
from agencies.core.quantities.figures import mgd, number, percent
from agencies.core.quantities.recording import money_rule
from agencies.core.quantities.style import aside, cite
from agencies.core.quantities.working import Working, WorkingStep
from shortage.plan import clauses


@dataclass(frozen=True)
class Band:
    """The retail share of the supply for reductions up to and including `up_to`. Both are shares of one."""

    up_to: Fraction
    retail: Fraction


@dataclass(frozen=True)
class ShortagePlan:
    """The figures of the plan that are in force for a supply year."""

    bands: tuple[Band, ...]
    retail_minimum: Fraction
    meet_within: int
    agree_within: int
    name: str = ""

    @property
    def limit(self) -> Fraction:
        """Returns the largest reduction that the table covers."""
        return max(band.up_to for band in self.bands)

    def deadlines(self, determined_on: date) -> tuple[date, date]:
        """Returns the last days to meet and to agree on a split, for a shortage beyond the table."""
        return determined_on + timedelta(self.meet_within), determined_on + timedelta(self.agree_within)


@dataclass(frozen=True)
class AvailableSupply:
    """Available supply and projected purchases, in mgd."""

    available: Fraction
    retail_base: Fraction
    wholesale_base: Fraction

    @property
    def projected(self) -> Fraction:
        return self.retail_base + self.wholesale_base

    @property
    def reduction(self) -> Fraction:
        return max(Fraction(), 1 - self.available / self.projected)

    @property
    def working(self) -> Working:
        purchases = f"{number(self.retail_base, 3)} retail + {number(self.wholesale_base, 3)} wholesale"
        ratio = f"1 − {number(self.available, 3)} ÷ {number(self.projected, 3)}"
        return (
            WorkingStep("Projected purchases", purchases, mgd(self.projected), cite(clauses.PROJECTION)),
            WorkingStep(
                "Reduction",
                ratio,
                percent(self.reduction, 2) if self.reduction else "none",
                cite(clauses.SHORTAGE),
            ),
        )


@dataclass(frozen=True)
class AgreedSplit:
    wholesale: Fraction
    authority: str


@dataclass(frozen=True)
class Tier1:
    """In mgd. The three parts add up to the available supply."""

    supply: AvailableSupply
    retail: Fraction
    wholesale: Fraction
    storage: Fraction
    working: Working


def require_shortage(supply: AvailableSupply) -> None:
    if not supply.reduction:
        raise Refused(
            f"There is no shortage: the available supply of {mgd(supply.available)} covers "
            f"projected purchases of {mgd(supply.projected)}{aside(clauses.SHORTAGE)}."
        )


@money_rule(
    "tier1-split",
    lambda split: [("Retail", split.retail), ("Wholesale", split.wholesale), ("Storage", split.storage)],
    write=mgd,
)
def split_supply(supply: AvailableSupply, plan: ShortagePlan, agreed: AgreedSplit | None = None) -> Tier1:
    """Splits by the table, then allows retail no positive allocation, then holds it to its minimum saving."""
    require_shortage(supply)
    share, source = _retail_share(supply, plan, agreed)
    table = supply.available * share
    steps = [
        *supply.working,
        source,
        WorkingStep(
            "Retail share", f"{percent(share)} × {number(supply.available, 3)}", mgd(table), source.clause
        ),
    ]
    capped = min(table, supply.retail_base)
    if capped < table:
        moved = f"{number(table, 3)} − {number(capped, 3)} of retail purchases"
        steps.append(
            WorkingStep(
                "Positive allocation, moved to wholesale", moved, mgd(table - capped), cite(clauses.TIER1)
            )
        )
    wholesale = supply.available - capped
    rest = f"{number(supply.available, 3)} − {number(capped, 3)}"
    steps.append(WorkingStep("Wholesale allocation", rest, mgd(wholesale), source.clause))
    retail = min(capped, supply.retail_base * (1 - plan.retail_minimum))
    if retail < capped:
        held = f"{percent(1 - plan.retail_minimum)} × {number(supply.retail_base, 3)}"
        saved = f"{number(capped, 3)} − {number(retail, 3)}"
        steps.append(
            WorkingStep("Retail allocation, after its minimum saving", held, mgd(retail), cite(clauses.TIER1))
        )
        steps.append(WorkingStep("Credited to storage", saved, mgd(capped - retail), cite(clauses.TIER1)))
    return Tier1(supply, retail, wholesale, capped - retail, tuple(steps))


def _retail_share(
    supply: AvailableSupply, plan: ShortagePlan, agreed: AgreedSplit | None
) -> tuple[Fraction, WorkingStep]:
    if supply.reduction <= plan.limit:
        band = min((band for band in plan.bands if supply.reduction <= band.up_to), key=lambda b: b.up_to)
        label, why, share, clause = "Band", f"up to {percent(band.up_to)}", band.retail, cite(clauses.TIER1)
    elif agreed:
        label, why, share, clause = (
            "Agreed split",
            agreed.authority,
            1 - agreed.wholesale,
            cite(clauses.AGREED_SPLIT),
        )
    else:
        raise Missing(
            f"A reduction of {percent(supply.reduction, 2)} is beyond the table, which ends at "
            f"{percent(plan.limit, 0)}. The parties meet within {plan.meet_within} days and agree within "
            f"{plan.agree_within}; enter the agreed split and its authority on the declaration, or "
            f"import them as agreed_percent and agreed_authority{aside(clauses.AGREED_SPLIT)}."
        )
    return share, WorkingStep(label, why, f"{percent(share)} retail, {percent(1 - share)} wholesale", clause)
