from typing import Any

from django import forms
from django.contrib import admin

from agencies.core.admin.base import ScopedAdmin
from agencies.core.admin.verbs import VerbsMixin, verb
from agencies.core.documents.blocks import Block, Grid, Link, Note, Row
from agencies.core.notices import resending
from agencies.models import Mail, Notice

ADVICE: dict[str, str] = {
    Mail.Status.REFUSED: "The mail server has refused this for good. If the address is wrong, mend the "
    "contact and send it again. If it needs no sending, clear it.",
    Mail.Status.UNCONFIRMED: "The mail server was given this more than once, and never said whether it took "
    "it. It will not be sent again by itself. Ask the recipient, then choose “It arrived” or "
    "“Try again now”.",
}


class ReasonForm(forms.Form):
    reason = forms.CharField(max_length=500, help_text="For the record. It is not mailed.")


class AddressForm(ReasonForm):
    to = forms.EmailField(max_length=254)
    field_order = ["to"]


class SendAgainForm(ReasonForm):
    to = forms.MultipleChoiceField(
        label="Today's contacts", widget=forms.CheckboxSelectMultiple, required=False
    )
    other = forms.EmailField(label="Another address", max_length=254, required=False)
    field_order = ["to", "other"]

    def __init__(self, record: Notice, **options: Any) -> None:
        super().__init__(**options)
        choices = [(to, f"{to} (copy)" if copy else to) for to, copy in resending.contacts(record).items()]
        self.fields["to"].choices = choices  # type: ignore[attr-defined]
        self.initial["to"] = resending.still_to_reach(record)
        if record.agency:
            del self.fields["other"]
        elif not choices:
            del self.fields["to"]
            self.fields["other"].label, self.fields["other"].required = "Address", True


def mail_grid(notice: Notice) -> list[Block]:
    rows = tuple(
        Row(
            (mail.to, mail.get_status_display(), mail.last_error, mail.note),
            url=notice.utility.admin_url("agencies_mail_change", mail.pk),
        )
        for mail in notice.mails.all()
    )
    return [Grid(("To", "State", "Last error", "Record"), rows, "Mail", "l")] if rows else []


def _about_sending_again(notice: Notice) -> list[Block]:
    about = Note("The PDF goes out as it was issued. Failed mail that this makes up for is cleared.")
    return [about, *mail_grid(notice)]


class SendingAgainMixin(VerbsMixin):
    @verb(
        "Send again", form=SendAgainForm, when=lambda notice: not notice.is_draft, about=_about_sending_again
    )
    def send_again(self, request: Any, notice: Notice, reason: str, to: Any = (), other: str = "") -> str:
        addresses = resending.send_again(notice, reason, request.user, [*to, *filter(None, [other])])
        return f"{notice} is on its way to {', '.join(addresses)}."


def _is_unsettled(mail: Mail) -> bool:
    return mail.status in Mail.UNSETTLED


@admin.register(Mail)
class MailAdmin(ScopedAdmin):
    section, order, frozen, seldom = "Notices and calendar", 30, True, True
    list_display = ["subject", "to", "status", "attempts", "sent_at"]
    list_filter = ["status"]
    search_fields = ["subject", "to"]
    fields = [
        *("to", "subject", "text", "notice", "status", "attempts", "unconfirmed", "last_error", "note"),
        *("queued_at", "next_try", "sent_at", "message_id"),
    ]

    def get_queryset(self, request: Any) -> Any:
        return super().get_queryset(request).select_related(None).select_related("utility")

    def text(self, mail: Mail) -> str:
        return "Not shown, since it holds a sign-in link." if mail.confidential else mail.body

    def summary(self, request: Any, mail: Mail) -> list[Block]:
        blocks: list[Block] = [Note(ADVICE[mail.status], "warning")] if mail.status in ADVICE else []
        if mail.notice_id and self._may(request, "change", mail):
            again = mail.utility.admin_url("agencies_notice_send_again", mail.notice_id)
            blocks.append(Link("Send the document again, to today's contacts", again))
        return blocks

    @verb(
        "Try again now",
        when=lambda mail: _is_unsettled(mail) or mail.status == Mail.Status.CLEARED,
        bulk=True,
    )
    def retry(self, request: Any, mail: Mail) -> str:
        resending.try_again(mail, request.user)
        return "The mail is queued again."

    @verb(
        "Send to another address",
        form=AddressForm,
        when=lambda mail: _is_unsettled(mail) and not (mail.notice_id or mail.confidential),
    )
    def readdress(self, request: Any, mail: Mail, to: str, reason: str) -> str:
        resending.readdress(mail, to, reason, request.user)
        return f"The mail is on its way to {to}."

    @verb("It arrived", form=ReasonForm, when=lambda mail: mail.status == Mail.Status.UNCONFIRMED)
    def arrived(self, request: Any, mail: Mail, reason: str) -> str:
        resending.confirm_arrival(mail, reason, request.user)
        return "The mail is recorded as sent."

    @verb(
        "Clear",
        form=ReasonForm,
        when=_is_unsettled,
        bulk=True,
        about="It will be tried no more, and will leave the home page.",
    )
    def clear(self, request: Any, mail: Mail, reason: str = "") -> str:
        resending.clear_mail(mail, reason, request.user)
        return "The mail is cleared."
