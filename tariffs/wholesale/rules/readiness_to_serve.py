"""The Readiness-to-Serve Charge: a fixed total, shared by ten-year rolling averages of firm demand (§6.2)."""

from collections.abc import Mapping
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction

from agencies.core.errors import Refused
from agencies.core.quantities.figures import af, apportion, dollars, figure, rounded, share
from agencies.core.quantities.periods import Month, Year
from agencies.core.quantities.recording import money_rule
from agencies.core.quantities.style import cite
from agencies.core.quantities.working import Working, WorkingStep
from tariffs.wholesale import clauses

CLAUSE = clauses.READINESS


@dataclass(frozen=True)
class Portion:
    """An agency's part of one calendar year's total, for `months` of that year."""

    year: int
    months: int
    average: Fraction
    share: Fraction
    charge: Decimal | None
    working: Working


def calendar_months(year: Year) -> dict[int, int]:
    """How many months of each calendar year the year holds: FY2021-22 has six of 2021 and six of 2022."""
    years = [month.year for month in year.months]
    return {number: years.count(number) for number in dict.fromkeys(years)}


def portions(
    year: int,
    months: int,
    window: list[Year],
    demands: Mapping[str, Mapping[Month, Fraction]],
    total: Decimal | None,
) -> dict[str, Portion]:
    """Returns every agency's portion. The charges add up to the cent."""
    yearly = {
        agency: [
            sum((demand[each] for each in fiscal.months if each in demand), Fraction()) for fiscal in window
        ]
        for agency, demand in demands.items()
    }
    return share_out(year, months, window, yearly, total)


@money_rule("readiness-charge", lambda found: [(agency, each.charge) for agency, each in found.items()])
def share_out(
    year: int, months: int, window: list[Year], yearly: Mapping[str, list[Fraction]], total: Decimal | None
) -> dict[str, Portion]:
    sums = {agency: sum(years, Fraction()) for agency, years in yearly.items()}
    whole, span = sum(sums.values(), Fraction()), f"{window[0]} to {window[-1]}"
    if not whole:
        raise Refused(f"No firm demand is on record for {span}, so the {year} charge cannot be shared out.")
    charges = {} if total is None else apportion(Fraction(total) * months / 12, sums)
    found = {}
    for agency, demand in sums.items():
        average, part = demand / len(window), demand / whole
        working: Working = (
            WorkingStep(
                f"Firm demand, {span}", " + ".join(map(figure, yearly[agency])), af(demand), cite(CLAUSE)
            ),
            WorkingStep(
                f"Average firm demand for {year}",
                f"{af(demand)} ÷ {len(window)}",
                af(average),
                cite(CLAUSE),
            ),
            WorkingStep(
                f"Share for {year}",
                f"{af(average)} ÷ {af(whole / len(window))} for all agencies",
                share(part),
                cite(CLAUSE),
            ),
        )
        if total is not None:
            how = f"{af(demand)} ÷ {af(whole)} × {dollars(total, 2 if total % 1 else 0)}"
            how += f" × {months} ÷ 12" if months < 12 else ""
            if charges[agency] != rounded(part * Fraction(total) * months / 12):
                how += ", moved by a cent so that all the charges add up"
            working += (
                WorkingStep(
                    f"Charge for {months} months of {year}", how, dollars(charges[agency]), cite(CLAUSE)
                ),
            )
        found[agency] = Portion(year, months, average, part, charges.get(agency), working)
    return found
