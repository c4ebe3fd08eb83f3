from django.http import HttpResponse

from agencies.core.documents.blocks import Ask, Block, Grid, Heading, Note, Row, Text
from agencies.core.errors import Refused
from agencies.core.quantities.figures import figure, unit_code
from agencies.core.quantities.units import UNITS
from agencies.core.web.forms import ClaimForm
from agencies.core.web.pages import Request, action_page, agency_page, bound, page
from agencies.models import Agency
from shortage.cutbacks.models import BaseAdjustment
from shortage.cutbacks.services.acts import ask_for_adjustment
from shortage.cutbacks.services.books import CutbackBooks
from shortage.cutbacks.wording import position_blocks

ASKING = "If your base does not reflect your needs, ask for more. We mail you our decision."


class BaseAdjustmentForm(ClaimForm):
    class Meta:
        model = BaseAdjustment
        fields = ["first_month", "last_month", "volume", "unit", "reason"]


def _adjustments(agency: Agency) -> list[Block]:
    rows = tuple(
        Row(
            (
                str(each).removeprefix(f"{agency}: "),
                each.get_status_display(),
                f"{figure(each.granted)} {UNITS[each.unit]} a month" if each.granted else "",
                each.answer,
            )
        )
        for each in BaseAdjustment.objects.filter(agency=agency).select_related("agency")
    )
    return [Grid(("Asked for", "State", "Granted", "Our answer"), rows, align="l")] if rows else []


@agency_page
def overview(request: Request, agency: Agency) -> HttpResponse:
    utility, books = agency.utility, CutbackBooks(agency.utility)
    years = [year for year in books.years() if any(books.in_force(agency, month) for month in year.months)]
    usual = utility.this_year() if utility.this_year() in years or not years else years[-1]
    try:
        year = utility.parse_year(request.GET.get("year") or str(usual))
    except ValueError as error:
        raise Refused(f"The year {error}.") from None
    title, choices = f"Cutback, {year}", tuple(map(str, reversed(years)))
    blocks: list[Block] = [Ask(request.path, "year", "Year", "", str(year), choices=choices)] * (
        len(years) > 1
    )
    if year not in years and not any(books.in_force(agency, month) for month in year.months):
        return page(request, title, [*blocks, Note(f"No cutback applies to you in {year}.", "good")])
    own = books.year(agency, year)
    blocks += [*position_blocks(own), Heading("Adjustments"), *_adjustments(agency), Text(ASKING)]
    form = BaseAdjustmentForm(agency, initial={"unit": unit_code()}, **bound(request))

    def ask() -> str:
        ask_for_adjustment(form.instance)
        return "We have your request."

    return action_page(request, title, form, ask, then=request.get_full_path(), blocks=blocks, submit="Ask")
