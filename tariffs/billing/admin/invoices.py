from datetime import date
from typing import Any

from django.contrib import admin, messages
from django.http import HttpResponse
from django.shortcuts import redirect
from django.urls import reverse

from agencies.admin.notices import WithdrawalForm, before_withdrawing
from agencies.core.admin.base import ScopedAdmin
from agencies.core.admin.verbs import verb
from agencies.core.documents.blocks import Block, Grid, Link, Note, Row
from agencies.core.documents.frozen import thaw
from agencies.core.errors import Refused
from agencies.core.notices.corrections import changes_grid
from agencies.core.notices.withdrawing import withdraw_notice
from agencies.core.quantities.figures import dollars
from agencies.core.quantities.working import Working, WorkingStep
from agencies.core.web.pages import download
from agencies.models import Job
from tariffs.billing.jobs import start_issuing
from tariffs.billing.models import Invoice
from tariffs.billing.rules.lines import total
from tariffs.billing.rules.review import Review, change
from tariffs.billing.services.accounts import receivable
from tariffs.billing.services.issuing import draft_pdf, issue_invoice
from tariffs.billing.services.watches import coming_corrections
from tariffs.billing.wording.account import payment_note
from tariffs.billing.wording.invoice import lines_grid

SECTION = "Invoices"


def review_of(invoice: Invoice) -> Review:
    review: Review = thaw(Review, invoice.review)
    return review


def comparison_steps(review: Review) -> Working:
    return tuple(
        WorkingStep(
            each.month.name, review.volume(each), "not known" if each.amount is None else dollars(each.amount)
        )
        for each in (review.now, review.last_month, review.last_year)
    )


def comparison(review: Review) -> Grid:
    now = review.now
    rows = tuple(
        Row(
            (
                each.month.name + ("" if each.invoiced else " (not invoiced here)"),
                review.volume(each),
                "" if each is now else change(now.volume, each.volume),
                "" if each.amount is None else dollars(each.amount),
                "" if each is now else change(now.amount, each.amount),
            ),
            total=each is now,
        )
        for each in (now, review.last_month, review.last_year)
    )
    return Grid(
        ("Month", "Delivered", "Change since", "Total", "Change since"), rows, "Compared", stacked=True
    )


def about_invoice(invoice: Invoice) -> list[Block]:
    note = Note(f"This will be numbered, frozen and mailed to {invoice.agency}.")
    flags = [Note(flag, "warning") for flag in review_of(invoice).flags]
    return [note, *flags, lines_grid([row.line for row in invoice.lines.all()])]


def out_of_date(invoice: Invoice) -> list[Block]:
    try:
        changes = coming_corrections(invoice)
    except Refused as refusal:
        return [Note(f"{refusal} This holds the next invoice.", "warning")]
    text = (
        "Today's records change this month. The next invoice carries the difference, with nothing to do here."
    )
    return [Note(text, "warning"), changes_grid(changes)] if changes else []


def about_withdrawing(invoice: Invoice) -> list[Block]:
    text = (
        f"Later invoices to {invoice.agency} will wait until {invoice.month.name} is billed again. "
        "A wrong delivery or rate needs no withdrawal: correct it, and the next invoice follows."
    )
    paid = payment_note(invoice, receivable(invoice.agency), invoice.utility.today())
    assert invoice.notice
    return [Note(text, "warning"), paid, *before_withdrawing(invoice.notice)]


@admin.register(Invoice)
class InvoiceAdmin(ScopedAdmin):
    section, order, frozen = SECTION, 20, True
    list_display = ["agency", "month", "status", "number", "amount", "issued_on", "due_on"]
    list_filter = ["status", "run", "agency"]
    searched = 2
    search_fields = ["number", "agency__name", "month"]
    fields = [
        "agency",
        "run",
        "status",
        "number",
        "issued_on",
        "due_on",
        "withdrawn_on",
        "approved_by",
        "notice",
    ]

    def get_queryset(self, request: Any) -> Any:
        return super().get_queryset(request).defer("notice__inputs", "notice__content")

    @admin.display(description="total", ordering="total")
    def amount(self, invoice: Invoice) -> str:
        return "" if invoice.total is None else dollars(invoice.total)

    def summary(self, request: Any, invoice: Invoice) -> list[Block]:
        run = Link("The month's run", reverse("admin:billing_run_change", args=[invoice.run_id]))
        if invoice.status == Invoice.Status.HELD:
            return [Note(f"Held. {invoice.remark}", "bad"), run]
        review = review_of(invoice)
        blocks: list[Block] = [Note(text, "warning") for text in (invoice.remark, *review.flags) if text]
        if invoice.is_issued:
            paid = payment_note(invoice, receivable(invoice.agency), invoice.utility.today())
            blocks = [paid, Link("See it in the portal", invoice.get_absolute_url())]
            blocks += [] if invoice.withdrawn_on else out_of_date(invoice)
        return [*blocks, lines_grid([row.line for row in invoice.lines.all()]), comparison(review), run]

    @verb(
        "Issue",
        when=lambda invoice: invoice.status == Invoice.Status.DRAFT,
        about=about_invoice,
        bulk=True,
    )
    def issue(self, request: Any, draft: Invoice) -> HttpResponse:
        if not (invoice := issue_invoice(draft, request.user)):
            messages.warning(request, f"There is no longer anything to bill {draft.agency}.")
            return redirect(self.url("changelist"))
        if invoice.is_issued:
            messages.success(request, f"{invoice} is issued.")
        else:
            messages.error(request, invoice.remark)
        return redirect(self.url("change", invoice.pk))

    def about_ticked(self, name: str, records: list[Invoice]) -> list[Block]:
        drafts = [each.total for each in records if each.status == Invoice.Status.DRAFT and each.total]
        return [Note(f"Drafts to number, freeze and mail: {len(drafts)}, for {dollars(total(drafts))}.")]

    def _do_all(self, name: str, request: Any, records: list[Invoice]) -> Job | None:
        applies = self.verbs()[name].when
        if name != "issue" or not (drafts := list(filter(applies, records))):
            return super()._do_all(name, request, records)
        for invoice in (each for each in records if not applies(each)):
            messages.warning(request, f"“Issue” does not apply to {invoice} now.")
        back = request.get_full_path()
        return start_issuing(drafts[0].utility, drafts, request.user, back, "“Issue” is done for {}.")

    def events(self, invoice: Invoice) -> list[tuple[date | None, object, str]]:
        return [(invoice.issued_on, invoice.approved_by or "", "Issued")]

    @verb(
        "Withdraw",
        when=lambda invoice: invoice.status == Invoice.Status.ISSUED,
        form=WithdrawalForm,
        about=about_withdrawing,
    )
    def withdraw(self, request: Any, invoice: Invoice, reason: str) -> str:
        assert invoice.notice
        withdraw_notice(invoice.notice, reason, by=request.user)
        return f"{invoice} is withdrawn. Draft {invoice.month.name} again once the records are right."

    @verb("PDF", page=True, action="inspect", when=lambda invoice: invoice.status != Invoice.Status.HELD)
    def open_pdf(self, request: Any, invoice: Invoice) -> HttpResponse:
        return (
            redirect(invoice.notice.pdf.url) if invoice.notice else download("draft.pdf", draft_pdf(invoice))
        )
