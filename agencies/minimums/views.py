"""A customer's what-if page, its part of the contract page, and its notice of an emergency."""

from dataclasses import replace
from fractions import Fraction

from django import forms
from django.http import HttpResponse

from agencies.core.documents.blocks import Block, Grid, Heading, Link, Note, Row, Text
from agencies.core.errors import Refused
from agencies.core.quantities.figures import mgd
from agencies.core.quantities.parsing import parse_number
from agencies.core.quantities.periods import long_date
from agencies.core.quantities.units import UNITS
from agencies.core.web.pages import Request, action_page, agency_page, bound, page
from agencies.minimums import terms
from agencies.minimums.models import Consent, EmergencyNotice, MinimumPurchase, Waiver
from agencies.minimums.panels import what_if_form
from agencies.minimums.services.emergencies import give_emergency_notice
from agencies.minimums.services.minimums import temporary_quantities
from agencies.minimums.services.outlook import load_outlook
from agencies.minimums.wording.outlook import what_it_costs, where_we_stand
from agencies.models import Agency, User


@agency_page
def what_if(request: Request, agency: Agency) -> HttpResponse:
    outlook, typed = load_outlook(agency), request.GET.get("change", "").strip() or "0"
    if not outlook.forecast:
        raise Refused("There are no deliveries yet to forecast from.")
    blocks: list[Block] = what_if_form(agency, outlook, typed)
    try:
        change = parse_number(typed.removesuffix("%"))
        if not -100 <= change <= 1000:
            raise ValueError(f"“{typed}” is not between -100 and 1,000 percent")
    except ValueError as error:
        return page(request, "What if", [*blocks, Note(f"{error}.", "bad")])
    changed = replace(outlook, forecast=outlook.forecast.changed_by(Fraction(change) / 100))
    blocks += [
        Text("This changes no record. Other customers are taken to follow their own forecasts."),
        *(Heading("Where we would stand"), *where_we_stand(changed)),
        *(Heading("What it would cost"), *(what_it_costs(changed) or [Text("No rate is set.")])),
    ]
    return page(request, "What if", blocks)


FREE_TO_BUY = "You may buy water from others without our consent, so long as you buy your minimum from us."
NEEDS_CONSENT = (
    "Water from others needs our written consent. Recycled water and water beyond your supply guarantee "
    "do not. Nor does water in an emergency, if you tell us promptly."
)


def _consent(consent: Consent) -> Row:
    expires, limit = (
        long_date(consent.expires) if consent.expires else "",
        mgd(consent.mgd) if consent.mgd else "",
    )
    cells = (consent.source, long_date(consent.granted), expires, limit, consent.conditions)
    return Row(cells, url=consent.document.url if consent.document else "")


class EmergencyForm(forms.ModelForm[EmergencyNotice]):
    class Meta:
        model = EmergencyNotice
        fields = ["nature", "source", "volume", "unit", "starts", "expected_end"]
        widgets = {name: forms.DateInput({"type": "date"}) for name in ("starts", "expected_end")}


@agency_page
def emergency(request: Request, agency: Agency) -> HttpResponse:
    form = EmergencyForm(**bound(request), instance=EmergencyNotice(utility=agency.utility, agency=agency))

    def act() -> str:
        give_emergency_notice(form.instance)
        return f"{agency.utility} has your notice."

    return action_page(
        request, "Notice of an emergency", form, act, then=agency.url("agencies:contract"), submit="Send"
    )


def _grid(caption: str, headers: tuple[str, ...], rows: list[Row]) -> list[Block]:
    return [Grid(headers, tuple(rows), caption, "l")] if rows else []


def contract_part(user: User, agency: Agency) -> list[Block]:
    utility, today = agency.utility, agency.utility.today()
    year = utility.year_of(today)
    statuses = temporary_quantities(utility, year - 1)
    quantities = MinimumPurchase.objects.restrict(user).filter(agency=agency)
    original = any(m.kind == "original" and m.first_year <= year <= (m.last_year or year) for m in quantities)
    minimums = [
        Row(
            (
                m.get_kind_display(),
                m.quantity if m.mgd is None else mgd(m.mgd),
                str(m.first_year),
                str(m.last_year or ""),
                statuses[m].status if m in statuses else m.note,
            )
        )
        for m in quantities
    ]
    waivers = Waiver.objects.restrict(user).filter(utility=utility)
    waived = [Row((str(w.year), w.reason)) for w in waivers if minimums and w.agency_id in (None, agency.pk)]
    emergencies = [
        Row(
            (
                long_date(e.starts),
                long_date(e.expected_end),
                f"{e.volume:,f} {UNITS[e.unit]}",
                e.source,
                e.nature,
            )
        )
        for e in EmergencyNotice.objects.restrict(user).filter(agency=agency)
    ]
    consents = list(map(_consent, Consent.objects.restrict(user).filter(agency=agency)))
    blocks = [
        *_grid("Minimum quantities", ("Kind", "Quantity", "From", "Through", "Status"), minimums),
        *_grid("Waivers", ("Year", "Reason"), waived),
    ]
    kinds = set(MinimumPurchase.objects.filter(utility=utility).values_list("kind", flat=True))
    if kinds == {MinimumPurchase.INDIVIDUAL} and not (consents or emergencies):
        return blocks  # Ordinary take-or-pay contracts say nothing of water from others.
    return [
        *blocks,
        Heading("Water from others", terms.OTHER_WATER.on(utility, today).clause),
        Text(FREE_TO_BUY if original else NEEDS_CONSENT),
        *_grid("Consents", ("Source", "Granted", "Expires", "Up to", "Conditions"), consents),
        *_grid("Emergency notices", ("Began", "Expected end", "Volume", "Source", "Nature"), emergencies),
        Link("Give notice of an emergency", agency.url("agencies:emergency")),
    ]
