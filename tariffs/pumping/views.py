from typing import Any

from django import forms
from django.http import Http404, HttpResponse, HttpResponseBase
from django.shortcuts import redirect

from agencies.core.documents.blocks import Block, Grid, Heading, Link, Note, Row, Text
from agencies.core.documents.pdf import render_pdf
from agencies.core.errors import Refused
from agencies.core.fields import YearField
from agencies.core.quantities.periods import long_date
from agencies.core.web.pages import Request, action_page, agency_page, bound, download, page
from agencies.models import Agency
from tariffs.pumping.models import MONTHS, PumpingAccount
from tariffs.pumping.services import PumpingHistory, choose_season, histories
from tariffs.pumping.wording import bill_blocks, bills_blocks, comparison_blocks
from tariffs.schedules.wording import bill_grid


class SeasonForm(forms.Form):
    year = YearField().formfield(widget=forms.HiddenInput)
    first_month = forms.TypedChoiceField(label="The on season starts in", choices=MONTHS, coerce=int)
    months = forms.IntegerField(label="It lasts, in months", min_value=1, max_value=12)


def _visible(request: Request, agency: Agency, **match: Any) -> list[PumpingHistory]:
    return histories(PumpingAccount.objects.restrict(request.user).filter(agency=agency, **match))


def _history(request: Request, agency: Agency, code: str) -> PumpingHistory:
    if found := _visible(request, agency, code=code):
        return found[0]
    raise Http404


@agency_page
def accounts(request: Request, agency: Agency) -> HttpResponse:
    found, today = _visible(request, agency), agency.utility.today()
    if len(found) == 1:
        return redirect(found[0].account)
    rows = tuple(
        Row(
            (str(each.account), str(each.season_on(today) or "Not chosen")),
            url=each.account.get_absolute_url(),
        )
        for each in found
    )
    return page(request, "Pumping accounts", [Grid(("Account", "On season"), rows, align="l")])


def _standing(history: PumpingHistory) -> list[Block]:
    """Returns the season now and next year or, once service is canceled, what resuming it would cost."""
    account, year, today = history.account, history.open_year(), history.account.utility.today()
    now, then = history.season_on(today), history.season_on(year.first)
    text = f"Your on season is {now}." if now else "You have not chosen an on season, so no bill can be made."
    blocks: list[Block] = [
        Text(text + (f" From {year} it is {then}." if then != now else "")),
        Link(f"Choose the season for {year}", account.agency.url("schedules:pump-season", account.code)),
    ]
    if history.readings and (last := history.readings[-1]).closing and last.last_day < today:
        blocks.append(Note(f"Service ended on {long_date(last.last_day)}."))
        try:
            if (due := history.reconnecting(last.last_day, today)).lines:
                blocks.append(bill_grid(due, "Due if you reconnect today (Special Condition 3)"))
        except Refused as refusal:
            blocks.append(Note(f"The charge on reconnecting is not known. {refusal}", "warning"))
    return blocks


@agency_page
def account(request: Request, agency: Agency, code: str) -> HttpResponse:
    history = _history(request, agency, code)
    years = {str(year): year for year in (agency.utility.year_of(r.last_day) for r in history.readings)}
    chosen = request.GET.get("year", "")
    if chosen and chosen not in years:
        raise Refused(f"This account has no readings in “{chosen[:20]}”.")
    periods, blocks = history.within(years.get(chosen)), _standing(history)
    views = {"": "Latest 12 months"} | {name: f"Bills for {name}" for name in reversed(years)}
    try:
        blocks += comparison_blocks(history, history.compare(periods))
    except Refused as refusal:
        blocks.append(Note(str(refusal), "warning"))
    blocks += [
        Heading(f"Bills for {chosen}" if chosen else "The latest bills"),
        *bills_blocks(history, periods),
        *(Link(label, f"?year={name}") for name, label in views.items() if years and name != chosen),
    ]
    return page(request, f"Pumping account {history.account}", blocks)


@agency_page
def bill(request: Request, agency: Agency, code: str, pk: int) -> HttpResponse:
    history = _history(request, agency, code)
    if not (period := next((period for period in history.periods if period.reading.pk == pk), None)):
        raise Http404
    title, blocks = f"Pumping bill, {period.reading}", bill_blocks(history, period)
    if "pdf" in request.GET:
        return download(f"{code}-{period.reading.last_day}.pdf", render_pdf(agency.utility, title, blocks))
    return page(
        request, title, [*blocks, Link("PDF", "?pdf"), Link("All bills", history.account.get_absolute_url())]
    )


@agency_page
def season(request: Request, agency: Agency, code: str) -> HttpResponseBase:
    history = _history(request, agency, code)
    year, back = history.open_year(), history.account.get_absolute_url()
    now = history.season_on(year.first)
    initial = {"year": year, "first_month": now and now.first_month, "months": now.months if now else 6}
    form = SeasonForm(initial=initial, **bound(request))

    def choose() -> str:
        return f"Your on season is {choose_season(history.account, **form.cleaned_data)}."

    about = Text(
        "In the on season you pay the customer and connected load charges every month, and a lower rate for "
        f"energy. Your choice holds from {long_date(year.first)} until you change it for a later year."
    )
    title = f"On season for {year}: account {history.account}"
    return action_page(request, title, form, choose, then=back, blocks=[about], submit="Choose", cancel=back)
