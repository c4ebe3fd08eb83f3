"""What staff have published: the rates, and a calculator. These pages are the same for everyone."""

from dataclasses import dataclass
from datetime import date
from typing import Any

from django.contrib.auth.models import AnonymousUser
from django.db.models import QuerySet
from django.http import Http404, HttpResponse
from django.urls import reverse

from agencies.core.documents.blocks import Block, Fact, Facts, Grid, Heading, Link, Note, Row, Text
from agencies.core.errors import Missing, Refused
from agencies.core.quantities.figures import dollars
from agencies.core.quantities.periods import long_date
from agencies.core.web.pages import Request, download, page, public_page
from agencies.models import Utility
from tariffs.engine import Bill
from tariffs.schedules.forms import AnswersForm
from tariffs.schedules.models import RateSchedule, Version
from tariffs.schedules.models.droughts import PERCENT, STAGE
from tariffs.schedules.services.files import export_version
from tariffs.schedules.services.formats import FORMATS
from tariffs.schedules.services.lookup import Timeline
from tariffs.schedules.services.quotes import declared, quote_version
from tariffs.schedules.wording import bill_grid, bills_compared, rate_tables, signed, signed_percent


def public_versions(utility: Utility) -> QuerySet[Version]:
    rows = Version.objects.restrict(AnonymousUser()).filter(
        utility=utility, schedule__kind=RateSchedule.Kind.RATE
    )
    return rows.select_related("utility", "schedule").order_by("schedule_id", "effective", "pk")


@dataclass(frozen=True)
class Published:
    schedule: RateSchedule
    versions: list[Version]
    today: date

    @property
    def now(self) -> Version | None:
        return Timeline(self.schedule, self.versions).find(self.today)

    @property
    def coming(self) -> list[Version]:
        """Returns adopted versions that have yet to take effect, and proposals."""
        return [each for each in self.versions if each.is_proposed or each.effective > self.today]

    @property
    def current(self) -> list[Version]:
        return ([self.now] if self.now else []) + self.coming

    def heading(self, version: Version) -> str:
        if version == self.now:
            return "Today"
        label = f" ({version.label})" if version.label and version.is_proposed else ""
        return f"{'Proposed from' if version.is_proposed else 'From'} {long_date(version.effective)}{label}"

    def url(self, route: str) -> str:
        return reverse(f"schedules:{route}", args=[self.versions[0].utility.code, self.schedule.code])

    def notes(self) -> list[Block]:
        blocks: list[Block] = []
        if any(version.is_proposed for version in self.coming):
            blocks.append(Note("Proposed rates have not been adopted, and may change."))
        for drought in declared(self.schedule, self.today, date.max):
            rate = "its maximum" if drought.percent is None else f"{drought.percent}%"
            blocks.append(Note(f"{drought}: the surcharge is {rate} ({drought.authority}).", "warning"))
        return blocks


def _published(utility: Utility) -> dict[str, Published]:
    found: dict[str, Published] = {}
    for version in public_versions(utility):
        entry = found.setdefault(version.schedule.code, Published(version.schedule, [], utility.today()))
        entry.versions.append(version)
    return found


def _one(found: dict[str, Published], code: str) -> Published:
    if code not in found:
        raise Http404
    return found[code]


@public_page
def rates(request: Request, utility: Utility) -> HttpResponse:
    rows = tuple(
        Row(
            (
                each.schedule.name,
                long_date(each.now.effective) if each.now else "Not in force",
                "; ".join(map(each.heading, each.coming)) or "None",
            ),
            url=each.url("schedule"),
        )
        for each in _published(utility).values()
    )
    if not rows:
        return page(request, "Rates", [Note(f"{utility} has published no rates here.")])
    calculator = Link("Work out your bill", reverse("schedules:calculator", args=[utility.code]))
    return page(
        request,
        "Rates",
        [Grid(("Schedule", "In force since", "Changes to come"), rows, align="l"), calculator],
    )


@public_page
def schedule(request: Request, utility: Utility, code: str) -> HttpResponse:
    published = _one(_published(utility), code)
    by_id, asked = {str(version.pk): version for version in published.versions}, request.GET.get("version")
    if asked and asked not in by_id:
        raise Http404
    shown = [by_id[asked]] if asked else published.current or published.versions[-1:]
    if (form := request.GET.get("format")) in FORMATS:
        return download(*export_version(shown[0], form))
    tables = shown[0].tables
    blocks: list[Block] = [*published.notes(), Link("Work out your bill", published.url("calculate"))]
    blocks += rate_tables([(published.heading(version), version.tables) for version in shown])
    for label, name in (("Billed", "frequency"), ("Note", "note"), ("Source", "source")):
        blocks += [Text(f"{label}: {tables.setting(name)}")] if tables.setting(name) else []
    rows = tuple(
        Row(
            (long_date(v.effective), "In force" if v == published.now else v.get_status_display()),
            url=f"?version={v.pk}",
        )
        for v in reversed(published.versions)
    )
    blocks += [Heading("Every version"), Grid(("From", "Status"), rows, align="l")]
    blocks.append(Link(f"CSV of the rates {shown[0].title}", f"?version={shown[0].pk}&format=csv"))
    return page(request, published.schedule.name, blocks)


def _results(published: Published, bills: dict[Version, Bill | Refused]) -> list[Block]:
    priced = {published.heading(v): bill for v, bill in bills.items() if isinstance(bill, Bill)}
    (base_heading, base), *_ = priced.items()
    facts = []
    for heading, bill in priced.items():
        share = signed_percent(base.total, bill.total)
        change = (
            f"{signed(bill.total - base.total)}{share and f' ({share})'}"
            if bill.total != base.total
            else "No change"
        )
        facts.append(
            Fact(
                heading,
                dollars(bill.total),
                "" if bill is base else f"{change} from {base_heading.lower().removeprefix('from ')}",
            )
        )
    blocks: list[Block] = [Heading("Your bill"), Facts(tuple(facts))]
    blocks += [
        Note(f"{published.heading(version)}: this case has no price. {refusal}", "warning")
        for version, refusal in bills.items()
        if isinstance(refusal, Refused)
    ]
    blocks += [bills_compared(priced)] if len(priced) > 1 else []
    return blocks + [bill_grid(bill, heading) for heading, bill in priced.items()]


@public_page
def calculator(request: Request, utility: Utility, code: str = "") -> HttpResponse:
    found = _published(utility)
    live = {name: each for name, each in found.items() if each.current}
    if not code and not live:
        raise Missing(f"{utility} has published no rates here.")
    published = _one(live, code or next(iter(live)))
    versions, today = published.current, published.today
    droughts = declared(published.schedule, today, today)
    stage = {STAGE: str(droughts[0].stage)} if droughts else {}
    form = AnswersForm([v.tables for v in versions], request.GET or None, initial=stage, without=[PERCENT])

    def price_each() -> dict[Version, Bill | Refused]:
        bills: dict[Version, Bill | Refused] = {}
        for version in versions:
            try:
                bills[version] = quote_version(version, form.answers(version.tables), today).bill
            except Refused as refusal:
                bills[version] = refusal
        refusals = [bill for bill in bills.values() if isinstance(bill, Refused)]
        if len(refusals) == len(bills):
            raise refusals[0]
        return bills

    bills = form.attempt(price_each)
    others = [
        Link(each.schedule.name, each.url("calculate")) for each in live.values() if each is not published
    ]
    after = _results(published, bills) if bills else []
    after[2:2] = form.notes(bill for bill in bills.values() if isinstance(bill, Bill)) if bills else []
    after += [Note(note)] if bills and (note := versions[0].tables.setting("note")) else []
    after += [Heading("More"), Link("The rates in full", published.url("schedule")), *others]
    context: dict[str, Any] = {"form": form, "after": after, "action": published.url("calculate")}
    blocks = [Text(f"{published.schedule}."), *published.notes()]
    return page(request, "Bill calculator", blocks, template="schedules/calculator.html", **context)
