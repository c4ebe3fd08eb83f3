"""The page that edits a draft as tables. Every button sends the whole form, so no script is needed."""

from typing import Any

from django.conf import settings
from django.contrib import messages
from django.http import HttpResponse
from django.shortcuts import redirect

from agencies.core.documents.blocks import Block, Note
from agencies.core.errors import Refused
from agencies.core.quantities.figures import dollars
from tariffs.engine import Schedule, price
from tariffs.schedules.admin.layout import lay_out
from tariffs.schedules.admin.sheets import from_sheets, read_sheets, rearrange, to_sheets
from tariffs.schedules.forms import AnswersForm
from tariffs.schedules.models import Version
from tariffs.schedules.services.lookup import Timeline
from tariffs.schedules.services.versions import make_draft, revise
from tariffs.schedules.wording import bill_grid, signed

FIELDS_OF_A_HEAD = 16


def trial(version: Version, tables: Schedule, data: Any) -> dict[str, Any]:
    """Returns the form for trying a bill, and its result beside that of the version before."""
    form = AnswersForm([tables], data, prefix="try")
    blocks: list[Block] = []
    if bill := form.attempt(lambda: price(tables, form.answers(tables), partial=True)):
        blocks += [*form.notes([bill]), bill_grid(bill)]
        if before := Timeline(version.schedule).before(version):
            try:
                old = price(before.tables, form.answers(before.tables), partial=True).total
                outcome = f"this bill is {dollars(old)}: the change is {signed(bill.total - old)}."
            except Refused as refusal:
                outcome = f"this case has no price: {refusal}"
            blocks.append(Note(f"Under the version {before.title} {outcome}"))
    return {"trial": form, "tried": blocks}


def edit_page(admin: Any, request: Any, version: Version) -> HttpResponse:
    data, action = request.POST, request.POST.get("do", "")
    sheets = read_sheets(data) if data else to_sheets(version.tables)
    size = sum(FIELDS_OF_A_HEAD + len(sheet.rows) * len(sheet.columns) for sheet in sheets)
    if not data and size > settings.DATA_UPLOAD_MAX_NUMBER_FIELDS * 3 // 4:
        raise Refused("This version is too large for one page. Export it, edit the file, and replace it.")
    focus, tables, problems = rearrange(sheets, action), version.tables, []
    checked = action in ("save", "try", "copy")
    if checked:
        edited, faults = from_sheets(sheets)
        problems = [fault.cause for fault in faults if not fault.line]
        tables, checked = (tables, False) if faults else (edited, True)
    if checked and action == "copy":
        copy = make_draft(version.schedule, tables, version.effective, f"{version.label} (copy)".strip())
        messages.success(request, "What you typed is saved as a new draft.")
        return redirect(admin.url("change", copy.pk))
    overtaken = not version.is_draft or data.get("based_on", version.checksum) != version.checksum
    if checked and action == "save":
        try:
            revise(version, tables, data.get("based_on", ""))
            messages.success(request, "The draft is saved.")
            return redirect(admin.url("change", version.pk))
        except Refused as refusal:
            problems = refusal.reasons
    tried = trial(version, tables, data or None)
    if not (checked and action == "try"):
        tried["tried"] = []
        tried["trial"].errors.clear()
    return admin.page(
        request,
        f"Edit the tables: {version}",
        template="schedules/editor.html",
        based_on=data.get("based_on", version.checksum),
        unsaved=bool(data),
        overtaken=overtaken,
        problems=problems,
        cancel=admin.url("change", version.pk),
        **tried,
        **lay_out(sheets, focus),
    )
