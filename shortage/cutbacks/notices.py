from agencies.core.errors import Missing
from agencies.core.models.notices import NoticeKind, as_frozen
from agencies.core.quantities.figures import figure
from agencies.models import Agency, Notice, Utility
from shortage.cutbacks.services.books import CutbackBooks, missing_bases
from shortage.cutbacks.wording import CutbackLetter, allocation_notice


def gather(utility: Utility, subject: str, agency: Agency) -> CutbackLetter:
    books, year = utility.recall("cutbacks", lambda: CutbackBooks(utility)), utility.parse_year(subject)
    own = books.year(agency, year)
    if lacking := list(missing_bases(agency, own.months)):
        raise Missing(*lacking)
    rows = dict.fromkeys(filter(None, (books.in_force(agency, each.month) for each in own.months)))
    declarations = tuple(
        f"Under {row.authority}, {row.stage + ' applies' if row.stage else 'a cutback applies'} from "
        f"{row.first_month.name}: {figure(row.percent)}% less than your average use in the same month of "
        + " to ".join(dict.fromkeys(map(str, (row.base_first_year, row.base_last_year))))
        + "."
        for row in rows
    )
    rates = own.comparisons[-1].rates if own.comparisons else ()
    return CutbackLetter(year, tuple(own.months), declarations, rates, len(own.comparisons) > 1, own.clause)


def still_declared(notice: Notice) -> list[str]:
    return ["This withdraws the letter alone. A cutback that is declared applies until we end it."]


ALLOCATION = NoticeKind(
    "cutback",
    "Allocation under a cutback",
    "CUT",
    CutbackLetter,
    gather,
    allocation_notice,
    correctable=True,
    withdrawn=still_declared,
    recompute=as_frozen,
)
