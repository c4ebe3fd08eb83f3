from collections.abc import Iterator
from typing import NoReturn

from agencies.core.errors import Missing, Refused
from agencies.core.models.notices import NoticeKind, as_frozen
from agencies.core.quantities.figures import dollars
from agencies.core.quantities.periods import long_date
from agencies.minimums.models import Reset
from agencies.minimums.rules.reset import ResetProposal
from agencies.minimums.services.minimums import load_minimums, quantities, temporary_quantities
from agencies.minimums.services.resets import drop_reset
from agencies.minimums.wording.annual_notice import AnnualNotice, annual_notice
from agencies.minimums.wording.reset import reset_proposal
from agencies.models import Agency, Notice, Utility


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


def credit_imputed_sales(notice: Notice) -> Iterator[str]:
    """Invoices read the charge from the notice in force, so they credit it by themselves."""
    if charge := notice.figures.get("imputed_charge"):
        yield f"Its charge of {dollars(charge)} is cancelled. Whatever of it still stands will be credited."


def drop_its_reset(notice: Notice) -> Iterator[str]:
    reset = Reset.objects.get(pk=notice.subject.rpartition(".")[2])
    if reset.status == Reset.Status.ADOPTED:
        yield "The reset has been adopted since, and this letter does not change your quantity."
    elif reset.status == Reset.Status.PROPOSED:
        drop_reset(reset)
        yield "The proposed reset is dropped for every customer, and your quantity stays as it is."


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
    withdrawn=credit_imputed_sales,
    recompute=as_frozen,
)
RESET = NoticeKind(
    "reset",
    "Proposed reset",
    "RS",
    ResetProposal,
    made_by_proposing,
    reset_proposal,
    withdrawn=drop_its_reset,
    recompute=as_frozen,
)
