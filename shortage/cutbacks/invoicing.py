"""A penalty is a line of its last month's invoice, so later invoices correct it as they correct water."""

from collections.abc import Iterator

from agencies.core.errors import Missing
from agencies.core.quantities.periods import Month, long_date, name_months
from agencies.models import Agency, Utility
from agencies.rules.prices import OwedItem
from shortage.cutbacks.rules import penalty_of
from shortage.cutbacks.services.books import CutbackBooks, missing_bases
from tariffs.billing.services.sources import LineSource, Pricer


def load(utility: Utility) -> Pricer | None:
    books = CutbackBooks(utility)

    def penalties(agency: Agency, month: Month) -> Iterator[OwedItem]:
        own = books.year(agency, utility.year_of(month.first)) if books.in_force(agency, month) else None
        for each in own.comparisons if own else ():
            if each.months[-1].month != month or not own:
                continue
            lacking = list(missing_bases(agency, each.months))
            if gaps := [m.month for m, used in zip(each.months, each.used, strict=True) if used is None]:
                lacking.append(f"{agency} has no delivery for {name_months(gaps)}, which its cutback covers.")
            if each.over and not each.rates:
                lacking.append(
                    f"No penalty band is in force on {long_date(month.last)}. For none, enter a rate of 0."
                )
            if lacking:
                raise Missing(*lacking)
            if penalty := penalty_of(each):
                working = (*(step for m in each.months for step in m.working(own.clause)), *each.working())
                title = f"Penalty for use over the allocation, {each.name}"
                yield OwedItem("cutback-penalty", title, penalty, "excess-use", working=working)

    return penalties if books.rows else None


PENALTIES = LineSource("cutback-penalties", load)
