"""Issued documents are as they were issued, and their figures follow from their frozen inputs.

Uploads are as they were stored, and records are as their history left them.
"""

import hashlib
from collections.abc import Iterator
from pathlib import PurePath
from typing import Any

from django.apps import apps
from django.db.models import SET_NULL, FileField, Max

from agencies.core.audit.recomputing import recomputed
from agencies.core.models import Notice, Scoped, StoredFile, Utility
from agencies.core.models.notices import seal_acknowledgement
from agencies.core.storage import is_as_stored, issued_folder, stored_pieces


def documents_are_as_issued(utility: Utility) -> Iterator[str]:
    # A seal shows that a notice was issued, whatever its status now says.
    notices = Notice.objects.filter(utility=utility).exclude(status=Notice.Status.DRAFT, seal="")
    for notice in notices.order_by("pk").iterator(50):
        yield from (f"{notice}: {difference}" for difference in differences(notice))


def no_document_is_deleted(utility: Utility) -> Iterator[str]:
    issued = StoredFile.objects.filter(name__startswith=issued_folder(utility.pk))
    orphans = issued.exclude(name__in=Notice.objects.filter(utility=utility).values("pdf"))
    for name in orphans.order_by("name").values_list("name", flat=True):
        yield f"{PurePath(name).name} was issued, but its notice is gone."


def uploads_are_as_stored(utility: Utility) -> Iterator[str]:
    for model in apps.get_models():
        for field in model._meta.fields if issubclass(model, Scoped) and model is not Notice else ():
            if isinstance(field, FileField):
                for row in model._default_manager.filter(utility=utility, **{f"{field.name}__gt": ""}):
                    if fault := _fault(getattr(row, field.name).name):
                        yield f"The file of the {model._meta.verbose_name} “{row}” {fault}."


def _fault(name: str) -> str:
    try:
        return "" if is_as_stored(name) else "does not match its checksum"
    except FileNotFoundError:
        return "is missing"


def records_match_their_history(utility: Utility) -> Iterator[str]:
    """Zanjero writes a version with every change, so a record unlike its last was changed by other means."""
    for model in apps.get_models():
        if hasattr(model, "history") and issubclass(model, Scoped | Utility) and not model._meta.proxy:
            yield from _unrecorded_changes(model, utility)


def _unrecorded_changes(model: Any, utility: Utility) -> Iterator[str]:
    ours = {"id" if model is Utility else "utility": utility.pk}
    rows, versions = model._base_manager.filter(**ours).order_by(), model.history.filter(**ours).order_by()
    newest = versions.values("id").annotate(last=Max("history_id")).values("last")
    last = versions.filter(history_id__in=newest).exclude(history_type="-")
    # The calendar notes its own runs, and deleting one record clears links to it. Neither makes a version.
    fields = {
        field.attname: field.verbose_name
        for field in model._meta.concrete_fields
        if field.name not in ("calendar_began", "calendar_ran")
        and getattr(field.remote_field, "on_delete", None) is not SET_NULL
    }
    kind = model._meta.verbose_name
    for row in sorted(rows.values(*fields).difference(last.values(*fields)), key=lambda row: row["id"]):
        name = f"The {kind} “{rows.get(id=row['id'])}”"
        if not (version := last.filter(id=row["id"]).values(*fields).first()):
            yield f"{name} was added outside Zanjero: its history does not show it."
        elif changed := [str(label) for field, label in fields.items() if row[field] != version[field]]:
            yield f"{name} was changed outside Zanjero: its history has another {', '.join(changed)}."
    for pk in last.exclude(id__in=rows.values("id")).order_by("id").values_list("id", flat=True):
        yield f"The {kind} with id {pk} was deleted outside Zanjero: only its history is left."


def stored_bytes(name: str | None) -> bytes | None:
    try:
        return b"".join(stored_pieces(name or ""))
    except FileNotFoundError:
        return None


def differences(notice: Notice) -> Iterator[str]:
    """Says how a notice differs from what was issued.

    Only figures are recomputed, since wording may change.
    """
    if notice.is_draft:
        yield "it was issued, but is marked as a draft."
    if (document := stored_bytes(notice.pdf.name)) is None:
        yield "its PDF is missing."
    elif hashlib.sha256(document).hexdigest() != notice.checksum:
        yield "its PDF does not match its checksum."
    if notice.digest() != notice.seal:
        yield "its heading, inputs or text do not match its seal."
    signs = notice.status == Notice.Status.ACKNOWLEDGED, notice.acknowledged_at, notice.acknowledged_by_id
    sealed = seal_acknowledgement(notice.seal, notice.acknowledged_by_id, notice.acknowledged_at)
    if notice.acknowledgement_seal != (sealed if any(signs) else ""):
        yield "its acknowledgement was set or changed outside Zanjero."
    try:
        issued, found = notice.letter, [text for text, mended in recomputed(notice) if not mended]
    except Exception as error:  # Whatever is wrong with this one, the others must still be checked.
        cause = str(error).partition("\n")[0]
        yield f"it cannot be recomputed from its inputs ({type(error).__name__}: {cause})."
        return
    if (stored_bytes(notice.csv.name) if notice.csv else b"") != issued.csv.encode():
        yield "its CSV is not the one that was issued."
    yield from found
