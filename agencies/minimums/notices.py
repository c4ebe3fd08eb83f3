from typing import NoReturn

from agencies.core.errors import Missing, Refused
from agencies.core.models.notices import NoticeKind
from agencies.core.quantities.periods import long_date
from agencies.minimums.rules import reset
from agencies.minimums.services.minimums import load_minimums, quantities, temporary_quantities
from agencies.minimums.wording.annual_notice import AnnualNotice, annual_notice
from agencies.minimums.wording.reset import reset_proposal
from agencies.models import Agency, Utility


def gather(utility: Utility, subject: str, agency: Agency) -> AnnualNotice:
    year = utility.parse_year(subject)
    minimums = utility.recall(("minimums", year), lambda: load_minimums(utility, year))
    if agency not in minimums.purchases:
        raise Refused(f"{agency} has no minimum quantity in {year}.")
    if missing := minimums.missing(agency):
        raise Missing(*missing)
    if utility.today() <= year.last:
        raise Missing(f"{year} runs through {long_date(year.last)}, and the notice follows its end.")
    temporaries = utility.recall(("temporaries", year), lambda: temporary_quantities(utility, year))
    own = tuple(
        status
        for row, status in temporaries.items()
        if row.agency == agency and row.first_year <= year <= (row.last_year or year)
    )
    return AnnualNotice(agency.code, agency.name, minimums.case, minimums.purchases[agency], own)


def made_by_proposing(*_: object) -> NoReturn:
    raise Refused("This notice is issued by proposing a reset.")


MINIMUM_PURCHASE = NoticeKind(
    "minimum-purchase",
    "Minimum annual purchase notice",
    "MP",
    AnnualNotice,
    gather,
    annual_notice,
    correctable=True,
    audience=quantities,
    goes_to="It goes to each customer that has a minimum quantity in that year.",
)
RESET = NoticeKind("reset", "Proposed reset", "RS", reset.ResetProposal, made_by_proposing, reset_proposal)
