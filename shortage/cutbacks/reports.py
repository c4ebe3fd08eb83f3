from agencies.core.documents.reports import Report, ReportColumn, ReportLine, ReportResult
from agencies.core.quantities.periods import Year, name_months
from agencies.models import Utility
from shortage.cutbacks.models import Cutback
from shortage.cutbacks.rules import total
from shortage.cutbacks.services.books import CutbackBooks, missing_bases

FIGURES = ("base_ccf", "allocation_ccf", "purchased_ccf", "over_ccf", "penalty")


def build(utility: Utility, year: Year) -> ReportResult:
    books, lines, warnings = CutbackBooks(utility, Cutback.objects.filter(utility=utility)), [], list[str]()
    for agency in books.customers(year):
        own = books.year(agency, year)
        gaps = [month for month, used in own.used.items() if used is None]
        figures = (
            total([month.base for month in own.months]),
            total([month.allocation for month in own.months]),
            total(list(own.used.values())),
            total([each.over for each in own.comparisons]),
            own.penalty,
        )
        missing = name_months(sorted({*gaps, *(past for month in own.months for past in month.lacking)}))
        values = {"agency": agency, **dict(zip(FIGURES, figures, strict=True)), "missing": missing}
        lines.append(ReportLine(values, own.working()))
        warnings += missing_bases(agency, own.months)
        warnings += ["No penalty band is in force, so nothing is priced."] * (not own.comparisons[-1].rates)
    if not lines:
        return ReportResult([], warnings=[f"No cutback applies in {year}."])
    warnings += [f"{row} is a draft, and is counted here." for row in books.rows if not row.authority]
    sums = {name: total([line.values[name] for line in lines]) for name in FIGURES}
    return ReportResult(
        lines, ReportLine({"agency": "All customers", **sums}), warnings=[*dict.fromkeys(warnings)]
    )


CUTBACK_REPORT = Report(
    "cutback",
    "Cutback",
    "Each customer's base, allocation and use under a cutback, and any penalty.",
    (
        ReportColumn("agency", "Customer"),
        ReportColumn("base_ccf", "Base, CCF", 2),
        ReportColumn("allocation_ccf", "Allocation, CCF", 2),
        ReportColumn("purchased_ccf", "Used, CCF", 2),
        ReportColumn("over_ccf", "Over, CCF", 2),
        ReportColumn("penalty", "Penalty", 2, money=True),
        ReportColumn("missing", "Months missing"),
    ),
    build,
    applies=lambda utility: Cutback.objects.filter(utility=utility).exists(),
    released=lambda utility, year: (
        not Cutback.objects.filter(utility=utility, authority="", first_month__lte=year.months[-1]).exists()
    ),
    default_year=lambda utility: utility.this_year(),
)
