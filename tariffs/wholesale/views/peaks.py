"""The day that set an agency's peak, and what a lower one would save."""

from collections.abc import Mapping
from decimal import Decimal
from fractions import Fraction

from django.http import HttpResponse

from agencies.core.documents.blocks import Block, Chart, Fact, Facts, Grid, Heading, Note, Row, Series, Text
from agencies.core.quantities.figures import cfs, dollars, figure, rounded
from agencies.core.quantities.periods import Year, long_date
from agencies.core.web.pages import Request, agency_page, page
from agencies.models import Agency
from tariffs.wholesale.forms import LowerPeakForm
from tariffs.wholesale.models import ChargeKind
from tariffs.wholesale.rules.capacity_charge import Peak, PeakSeason, savings
from tariffs.wholesale.services.capacity import adopted, capacity_charges, season_for, summer_peaks
from tariffs.wholesale.services.ledger import SalesLedger


def _when(peak: Peak) -> str:
    return long_date(peak.day) if peak.day else f"a day in {peak.summer}"


def peak_facts(ledger: SalesLedger, agency: Agency, *years: int) -> list[Fact]:
    charges = {year: capacity_charges(ledger, Year(year, 1))[agency] for year in years}
    return [
        Fact(f"Peak for the {year} charge", cfs(own.peak.cfs, 1), f"Set on {_when(own.peak)}", own.working)
        for year, own in charges.items()
        if own.peak
    ]


def _chart(peak: Peak, season: PeakSeason) -> Chart:
    days = season.days(peak.summer)
    flows = tuple(rounded(peak.days[day], 1) if day in peak.days else None for day in days)
    return Chart(
        f"Daily flow in the summer of {peak.summer}, less exempt water",
        "cfs",
        tuple(f"{day:%b} {day.day}" for day in days),
        (
            Series("Daily average", flows, "line"),
            Series("Peak", (rounded(peak.cfs, 1),) * len(days), "dashed"),
        ),
        f"The peak was {cfs(peak.cfs, 1)}, on {_when(peak)}.",
    )


def _savings(
    summer: int, lower: Fraction, season: PeakSeason, peaks: Mapping[int, Peak], rates: Mapping[int, Decimal]
) -> list[Block]:
    years = season.charge_years(summer)
    assumed = {year: rates[min(rates, key=lambda known: abs(known - year))] for year in years}
    saved = savings(summer, lower, season, {year: peak.cfs for year, peak in peaks.items()}, assumed)
    rows = [
        Row(
            (
                str(each.year),
                dollars(each.amount),
                figure(each.before),
                figure(each.after),
                dollars(each.rate) + ("" if each.year in rates else " (assumed)"),
            ),
            each.working,
        )
        for each in saved
    ]
    rows.append(Row(("Total", dollars(sum(each.amount for each in saved)), "", "", ""), total=True))
    caveat = (
        "A year saves nothing while another of its summers is higher. Summers still to come are taken to "
        "be no higher than your figure, and a rate that is not adopted yet to be the nearest one that is."
    )
    headers = "Charge for", "Saving", "Peak as it is (cfs)", "Peak then (cfs)", "Rate per cfs"
    return [
        Grid(headers, tuple(rows), f"With no day above {cfs(lower)} in {summer}", stacked=True),
        Text(caveat),
    ]


@agency_page
def peaks(request: Request, agency: Agency) -> HttpResponse:
    ledger, year = SalesLedger(agency.utility, [agency]), agency.utility.today().year
    season, rates = season_for(ledger.handbook, year), adopted(agency.utility, ChargeKind.CAPACITY)
    found = summer_peaks(ledger, range(season.summers(year)[0], year + 1), season)[agency]
    about = f"The Capacity Charge is set by your highest day in {season.years} summers, with a year's lag."
    if not found:
        return page(request, "Peak flow", [Text(about), Note("No flow is on record for those summers.")])
    rows = tuple(
        Row(
            (
                str(summer),
                figure(peak.cfs),
                long_date(peak.day) if peak.day else "Not recorded",
                ", ".join(map(str, season.charge_years(summer))),
            ),
            peak.working,
        )
        for summer, peak in reversed(found.items())
    )
    blocks: list[Block] = [
        Text(about),
        Facts(tuple(peak_facts(ledger, agency, year, year + 1))),
        Grid(("Summer", "Peak (cfs)", "Day", "Counts in the charges for"), rows, align="lrll"),
        *[_chart(peak, season) for peak in found.values() if peak.day][-1:],
    ]
    if not rates:
        return page(request, "Peak flow", blocks)
    # Only a summer whose earlier neighbours are loaded can be compared fairly.
    summers = [summer for summer in reversed(found) if summer >= season.summers(year)[-1]] or [max(found)]
    initial = {"summer": summers[0], "cfs": rounded(found[summers[0]].cfs * 9 / 10, 1)}
    form = LowerPeakForm(summers, data=request.GET if "cfs" in request.GET else initial)
    asked = form.cleaned_data if form.is_valid() else None
    after = _savings(asked["summer"], Fraction(asked["cfs"]), season, found, rates) if asked else []
    blocks.append(Heading("What would a lower peak save?"))
    return page(
        request,
        "Peak flow",
        blocks,
        form=form,
        method="get",
        action="#form",
        form_class="inline",
        submit="Show",
        after=after,
    )
