from collections.abc import Iterator, Mapping
from decimal import Decimal
from fractions import Fraction

from agencies.core.documents.blocks import Facts, Link
from agencies.core.kept import has_any
from agencies.core.quantities.figures import ccf
from agencies.core.quantities.periods import Month, Year
from agencies.core.web.menu import AgencyPanel, ToDo
from agencies.models import Agency, Utility
from shortage.cutbacks.models import BaseAdjustment, Cutback, CutbackStage
from shortage.cutbacks.services.books import CutbackBooks
from shortage.cutbacks.wording import position_facts


def has_cutbacks(agency: Agency) -> bool:
    return (
        agency.is_customer
        and has_any(agency.utility, Cutback)
        and Cutback.objects.filter(Cutback.released(), utility=agency.utility_id).exists()
    )


def cutback(agency: Agency) -> AgencyPanel:
    if not has_any(agency.utility, Cutback):
        return AgencyPanel()
    own = CutbackBooks(agency.utility).year(agency, agency.utility.this_year())
    if not own.months or not (facts := position_facts(own)):
        return AgencyPanel()
    more = Link("The cutback in full", agency.url("cutbacks:overview"))
    return AgencyPanel([Facts(facts[:1]), more], [Facts(facts[1:])] if facts[1:] else [], lead=facts[:1])


def expected_use(
    utility: Utility, year: Year
) -> Iterator[tuple[Agency, Mapping[Month, Fraction | None], str]]:
    books = CutbackBooks(utility)
    for agency in books.customers(year) if books.rows else ():
        yield agency, books.year(agency, year).forecast().used, "As the cutback's forecast has them"


def stage_cuts(utility: Utility) -> list[tuple[str, Decimal]]:
    return list(CutbackStage.objects.filter(utility=utility).values_list("name", "percent"))


def to_decide(utility: Utility) -> Iterator[ToDo]:
    for each in BaseAdjustment.objects.filter(utility=utility, status="asked").select_related("agency"):
        url = utility.admin_url("cutbacks_baseadjustment_change", each.pk)
        yield ToDo(f"Grant or refuse an adjustment for {each}", url)


def for_the_board(utility: Utility, month: Month) -> Iterator[str]:
    books, year = CutbackBooks(utility), utility.year_of(month.first)
    under = {agency: row for agency in utility.customers() if (row := books.in_force(agency, month))}
    for row in dict.fromkeys(under.values()):
        whose = row.agency or "the customers"
        yield f"A cutback of {row.percent:f}% has applied to {whose} since {row.first_month.name}."
    for agency in under:
        own = books.year(agency, year)
        allowed, used = next(each.allocation for each in own.months if each.month == month), own.used[month]
        if allowed is not None and used is not None and used > allowed:
            yield f"{agency} used {ccf(used)} in {month.name}, against an allocation of {ccf(allowed)}."
