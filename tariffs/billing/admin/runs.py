from dataclasses import fields
from datetime import date
from typing import Any

from django import forms
from django.contrib import admin
from django.db.models import Count, Q, Sum
from django.http import HttpResponse
from django.shortcuts import redirect
from django.urls import reverse

from agencies.core.admin.base import ScopedAdmin
from agencies.core.admin.verbs import verb
from agencies.core.documents.blocks import Block, Fact, Facts, Grid, Link, Note, Row, Text
from agencies.core.errors import Refused
from agencies.core.fields import DayInput, MonthField
from agencies.core.quantities.figures import dollars
from agencies.core.quantities.periods import Month
from agencies.core.tables.writer import write_csv
from agencies.core.web.pages import download
from agencies.models import Job, Utility
from tariffs.billing.admin.invoices import SECTION, comparison_steps, review_of
from tariffs.billing.jobs import JOBS, start_drafting, start_issuing
from tariffs.billing.models import Closing, Invoice, Run
from tariffs.billing.rules.lines import total
from tariffs.billing.rules.review import change
from tariffs.billing.services.accounts import JournalRow, journal
from tariffs.billing.services.drafting import next_month
from tariffs.billing.services.pricing import billing_setup

Status = Invoice.Status


class MonthForm(forms.Form):
    month = MonthField().formfield(label="Month", help_text="As 2026-07.")

    def __init__(self, record: Utility, **options: Any) -> None:
        super().__init__(initial={"month": min(next_month(record), Month.of(record.today()) - 1)}, **options)


class DaysForm(forms.Form):
    first = DayInput(label="From")
    last = DayInput(label="Through")

    def __init__(self, record: Utility, **options: Any) -> None:
        month = Month.of(record.today()) - 1
        super().__init__(initial={"first": month.first, "last": month.last}, **options)


def about_drafting(utility: Utility) -> list[Block]:
    text = "Drafts go to nobody until you issue them, and drafting a month again bills nothing twice."
    return [Note(f"Billing began with {billing_setup(utility).first_month.name}. {text}")]


def about_issuing(run: Run) -> list[Block]:
    drafts = list(run.invoices.filter(status=Status.DRAFT).select_related("agency"))
    amount = dollars(total(invoice.total for invoice in drafts if invoice.total))
    note = Note(f"Drafts to number, freeze and mail: {len(drafts)}, for {amount}. Held invoices stay behind.")
    return [note, review_grid(drafts)]


def review_grid(invoices: list[Invoice]) -> Grid:
    """Lists the run's invoices, with those that need a look first."""
    rows = sorted((_review_row(each) for each in invoices if each.review), key=lambda row: not row.cells[-1])
    headers = (
        "Customer",
        "State",
        "Delivered",
        "Total",
        "Total on last month",
        "Total on last year",
        "Look at",
    )
    return Grid(headers, tuple(rows), "Review", "llrrrrl", stacked=True)


def _link(invoice: Invoice) -> str:
    return reverse("admin:billing_invoice_change", args=[invoice.pk])


def _review_row(invoice: Invoice) -> Row:
    review = review_of(invoice)
    now, state = review.now, invoice.number or invoice.get_status_display()
    state += ", withdrawn" if invoice.withdrawn_on else ""
    changes = (change(now.amount, other.amount) for other in (review.last_month, review.last_year))
    notes = " ".join(filter(None, [invoice.remark, *review.flags]))
    cells = (str(invoice.agency), state, review.volume(now), dollars(now.amount or 0), *changes, notes)
    return Row(cells, comparison_steps(review) if notes else (), _link(invoice))


@admin.register(Run)
class RunAdmin(ScopedAdmin):
    section, order, frozen = SECTION, 10, True
    list_display = ["name", "drafts", "held", "issued", "amount", "drafted_on"]
    fields = ["month", "drafted_on"]
    search_fields = ["month"]

    def get_queryset(self, request: Any) -> Any:
        counts = {status: Count("invoices", filter=Q(invoices__status=status)) for status in Status.values}
        billed = Sum("invoices__total", filter=Q(invoices__withdrawn_on=None))
        rows = super().get_queryset(request).annotate(**counts, sum=billed)
        return rows.order_by("-month")

    @admin.display(description="month", ordering="month")
    def name(self, run: Run) -> str:
        return run.month.name

    def drafts(self, run: Any) -> int:
        return int(run.draft + run.approved)

    def held(self, run: Any) -> int:
        return int(run.held)

    def issued(self, run: Any) -> int:
        return int(run.issued)

    def amount(self, run: Any) -> str:
        return dollars(run.sum or 0)

    def summary(self, request: Any, run: Any) -> list[Block]:
        invoices = list(run.invoices.select_related("agency"))
        facts = (
            Fact("Total", self.amount(run)),
            Fact("To review", str(run.draft)),
            Fact("Held", str(run.held), tone="bad" if run.held else ""),
            Fact("Issued", str(run.issued), tone="good" if run.issued else ""),
        )
        blocks: list[Block] = [Facts(facts)]
        if run.approved:
            blocks.append(Note(f"Being issued: {run.approved}. Reload this page to follow them."))
        jobs = Job.objects.filter(utility=run.utility, kind__in=[kind.name for kind in JOBS])
        for job in jobs.filter(state__in=Job.OPEN).only("title"):
            blocks.append(Link(f"Under way: {job}", reverse("admin:agencies_job_progress", args=[job.pk])))
        if held := [invoice for invoice in invoices if invoice.status == Status.HELD]:
            rows = tuple(Row((str(each.agency), each.remark), url=_link(each)) for each in held)
            blocks.append(Grid(("Customer", "Reason"), rows, "Held: put this right, then draft again", "ll"))
        idle = run.utility.customers().exclude(pk__in=[invoice.agency_id for invoice in invoices])
        return [
            *blocks,
            review_grid(invoices),
            Text("A month that was not invoiced here is compared by what its deliveries and rates come to."),
            *([Text(f"No invoice this month: {', '.join(map(str, idle))}.")] if idle else []),
        ]

    @verb("Draft a month", on_list=True, form=MonthForm, about=about_drafting)
    def draft(self, request: Any, utility: Utility, month: Month) -> Job:
        return start_drafting(utility, month, request.user)

    @verb("General ledger CSV", on_list=True, form=DaysForm, action="inspect")
    def ledger(self, request: Any, utility: Utility, first: date, last: date) -> HttpResponse:
        if last < first:
            raise Refused(f"{last} is before {first}.")
        rows = [list(vars(posting).values()) for posting in journal(utility, first, last)]
        return download(
            f"ledger-{first}-{last}.csv", write_csv([[f.name for f in fields(JournalRow)], *rows])
        )

    @verb("Close a month", on_list=True, page=True)
    def close(self, request: Any, utility: Utility) -> HttpResponse:
        return redirect(f"{reverse('admin:billing_closing_close')}?for={utility.code}")

    @verb("The board's packet", on_list=True, page=True, action="inspect")
    def board(self, request: Any, utility: Utility) -> HttpResponse:
        return redirect("billing:board", utility.code)

    @verb("Issue all drafts", when=lambda run: run.draft, about=about_issuing)
    def issue(self, request: Any, run: Run) -> Job:
        drafts = list(run.invoices.filter(status=Status.DRAFT).select_related("agency"))
        closing = f"Approved for issue: {len(drafts)}. Issued: {{}}."
        return start_issuing(run.utility, drafts, request.user, self.url("change", run.pk), closing)

    @verb("Draft again", about="Drafts and held invoices are made afresh from today's records.")
    def redraft(self, request: Any, run: Run) -> Job:
        return start_drafting(run.utility, run.month, request.user)

    @verb(
        "Discard",
        when=lambda run: not (run.issued or run.withdrawn) and next_month(run.utility) == run.month + 1,
        about="Nothing of this run has been issued. Its drafts will be deleted.",
    )
    def discard(self, request: Any, run: Run) -> HttpResponse:
        run.utility.lock()
        if run.invoices.filter(Invoice.released()).exists():
            raise Refused("An invoice of this run has just been issued.")
        if run.month.last < Closing.first_open_day(run.utility):
            raise Refused(f"{run.month.name} is closed.")
        run.delete()
        return redirect(self.url("changelist"))
