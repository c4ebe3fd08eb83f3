"""An agency's fixed charges, and its choice of installments."""

from django.http import HttpResponse

from agencies.core.documents.blocks import Block, Facts, Grid, Heading, Note, Row, Text
from agencies.core.quantities.figures import dollars
from agencies.core.quantities.periods import long_date
from agencies.core.quantities.style import cite
from agencies.core.web.pages import Request, action_page, agency_page, bound
from agencies.models import Agency
from tariffs.wholesale import clauses
from tariffs.wholesale.forms import PlansForm
from tariffs.wholesale.models import Assessment, PaymentChoice
from tariffs.wholesale.services.assessments import (
    assessed,
    charge_year,
    choose_plan,
    levied,
    open_choice,
    plan_for,
)
from tariffs.wholesale.services.plans import PlansOnOffer
from tariffs.wholesale.wording.notices import Assessed, headline, plans_grid


def current_charges(agency: Agency) -> list[Assessed]:
    """Returns the charges of years that have not ended, earliest first."""
    choices, today = list(PaymentChoice.objects.filter(agency=agency)), agency.utility.today()
    rows = Assessment.objects.filter(agency=agency, month=None).order_by("year")
    offer = PlansOnOffer(agency.utility)
    return [assessed(row, choices, offer) for row in rows if row.year.last >= today]


@agency_page
def charges(request: Request, agency: Agency) -> HttpResponse:
    utility, current = agency.utility, current_charges(agency)
    (fiscal, deadline), choices = open_choice(utility), list(PaymentChoice.objects.filter(agency=agency))
    offer, years = PlansOnOffer(utility), {charge: charge_year(charge, fiscal) for charge in levied(utility)}
    plans = {charge: plan_for(choices, charge, year, offer.default(year)) for charge, year in years.items()}
    form = PlansForm(plans, {charge: offer.of(year) for charge, year in years.items()}, **bound(request))

    def choose() -> str:
        for charge, plan in form.cleaned_data.items():
            choose_plan(agency, charge, plan)
        return f"Your payment plans from {fiscal} are saved."

    blocks: list[Block] = [
        Facts(tuple(map(headline, current))) if current else Note("No charge is assessed for this year yet."),
        Heading("Choose how to pay", cite(clauses.CAPACITY_BILLING, clauses.READINESS_BILLING)),
        Text(
            f"A choice made by {long_date(deadline)} applies to Readiness-to-Serve from {fiscal}, and to the "
            f"Capacity Charge from January {fiscal.last.year}. It holds until you change it."
        ),
    ]
    after: list[Block] = [block for each in current for block in (Heading(each.title), plans_grid(each))]
    earlier = tuple(
        Row((row.title, long_date(row.assessed_on), dollars(row.amount)), row.working)
        for row in Assessment.objects.filter(agency=agency)
        if row.year.last < utility.today()
    )
    after += (
        [Heading("Earlier years"), Grid(("Charge", "Assessed on", "Amount"), earlier, align="llr")]
        if earlier
        else []
    )
    return action_page(
        request, "Fixed charges", form, choose, blocks=blocks, after=after, form_class="inline"
    )
