"""django-import-export's upload, preview and confirm pages, over our reader and importer.

Its own formats and row loop are replaced because they take a misspelt header or `1,5` without complaint.
"""

import re
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from django import forms
from django.contrib import messages
from django.core import signing
from django.core.files.uploadedfile import SimpleUploadedFile
from django.http import Http404, HttpResponse
from django.shortcuts import redirect
from django.urls import path
from import_export.admin import ImportMixin
from import_export.formats.base_formats import Format
from import_export.forms import ImportForm
from import_export.resources import Resource
from import_export.tmp_storages import CacheStorage

from agencies.core.admin.current import choose_utility, current_utility
from agencies.core.admin.matching import MatchingForm, option_fields, posted_options
from agencies.core.documents.blocks import Block, Grid, Note, Row
from agencies.core.errors import BadFile, Fault, Refused
from agencies.core.models import Utility
from agencies.core.switches import hidden_choices
from agencies.core.tables.definition import TABLES, Table
from agencies.core.tables.importer import STOPPED, Outcome, StalePreview, import_tables, read_for
from agencies.core.tables.reader import FileTables
from agencies.core.tables.text import MAX_BYTES, MAX_ROWS
from agencies.core.tables.wanted import ReadOptions
from agencies.core.tables.writer import plain, write_csv, write_xlsx
from agencies.core.web.pages import download

SHOWN_ROWS, SHOWN_FAULTS = 200, 2000
SEEN = "preview_seen"
STALE = "The records have changed since the preview, so nothing was imported. This is the preview now."
EXPIRED = "this upload has been imported already, or has expired"
# The importer names the options of its command. On a page they are the fields of the matching form.
OPTION = re.compile(r" \(--(map|fill|date-order)\b[^\n]*?\)(?=$|, or )")


class AnyTable(Format):
    """Leaves the bytes to our reader, which tells CSV from XLSX by itself."""

    def __init__(self, encoding: str | None = None) -> None:
        """Ignores the encoding, which the reader finds for itself."""

    def get_title(self) -> str:
        return "CSV or XLSX"

    def can_import(self) -> bool:
        return True

    def create_dataset(self, in_stream: bytes | None) -> list[bytes | None]:
        return [in_stream]


class UploadForm(ImportForm):
    import_file = forms.FileField(
        label="CSV file or workbook",
        help_text=f"CSV, XLSX, XLS or ODS. Up to {MAX_BYTES // 2**20} MB and {MAX_ROWS:,} rows.",
    )

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.fields["format"].widget = forms.HiddenInput()

    def clean_import_file(self) -> Any:
        if self.cleaned_data["import_file"].size > MAX_BYTES:
            raise forms.ValidationError(f"The file is larger than {MAX_BYTES // 2**20} MB: split it.")
        return self.cleaned_data["import_file"]


@dataclass
class Preview:
    table: Table
    outcome: Outcome
    faults: list[Fault]
    found: FileTables | None = None
    options: ReadOptions = field(default_factory=ReadOptions)
    # The upload, where it has to be previewed again.
    stale: bytes | None = None

    def has_errors(self) -> bool:
        return bool(self.faults)

    has_validation_errors = has_errors

    def blocks(self) -> list[Block]:
        if self.faults:
            count = f"{len(self.faults):,} fault{'s' * (len(self.faults) > 1)}"
            count = "many faults" if self.faults[-1].cause == STOPPED else count
            return [
                Note(f"Nothing was imported. The file has {count}.", "bad"),
                _faults(self.faults, "Faults"),
            ]
        blocks: list[Block] = [Note(f"Nothing is saved until you confirm: {self.outcome}.")]
        if warnings := self.outcome.warnings:
            blocks += [
                Note("Check first what looks wrong, or was left out.", "warning"),
                _faults(warnings, "To check"),
            ]
        return blocks

    def rows(self) -> Grid:
        table = self.table
        shown = sorted(self.outcome.rows, key=lambda row: ("changed", "new", "unchanged").index(row.state))
        shown = shown[:SHOWN_ROWS]
        cells = {
            name: [
                (f"{row.before[name] or '(empty)'} → " if name in row.before else "")
                + plain(table.cell(row.record, name))
                for row in shown
            ]
            for name in table.by_name
        }
        cells = {name: column for name, column in cells.items() if any(column)}
        rows = (
            Row((_place(row.sheet, row.line), row.state, *rest))
            for row, *rest in zip(shown, *cells.values(), strict=True)
        )
        caption = "Rows" if len(shown) == len(self.outcome.rows) else f"The first {SHOWN_ROWS} rows"
        return Grid(("Line", "Change", *cells), tuple(rows), caption, "l")


def _place(sheet: str, line: int | None) -> str:
    return ", ".join(filter(None, [sheet, plain(line)])) or "All"


def _faults(faults: list[Fault], caption: str) -> Grid:
    rows = tuple(
        Row((_place(fault.sheet, fault.line), fault.column, OPTION.sub("", fault.cause)))
        for fault in faults[:SHOWN_FAULTS]
    )
    more = f", the first {SHOWN_FAULTS:,}" if len(faults) > SHOWN_FAULTS else ""
    return Grid(("Line", "Column", "Cause"), rows, caption + more, "l")


class TableResource(Resource):
    def __init__(self, table: Table, request: Any) -> None:
        super().__init__()
        self.table, self.utility = table, current_utility(request)
        self.options, self.seen = posted_options(request.POST), request.POST.get(SEEN, "")

    @classmethod
    def get_display_name(cls) -> str:
        return "Table"

    def import_data(self, dataset: list[bytes | None], dry_run: bool = False, **options: Any) -> Preview:
        table, result = self.table, Preview(self.table, Outcome(), [], options=self.options)
        how = {"name": options["file_name"], "user": options["user"], "options": self.options}
        try:
            if dataset[0] is None:
                raise Refused(EXPIRED)
            result.found = read_for(table, dataset[0], self.utility, self.options)
            how |= {"dry_run": dry_run, "as_seen": "" if dry_run else self.seen}
            result.outcome = import_tables(table, result.found, self.utility, **how)
        except StalePreview:
            result.stale = dataset[0]
        except Refused as error:
            result.faults = error.faults if isinstance(error, BadFile) else list(map(Fault, error.reasons))
            if dataset[0] and not result.found:  # The options may be at fault, so they are offered again.
                with suppress(Refused):
                    result.found = read_for(table, dataset[0], self.utility, None)
        return result


class TableMixin(ImportMixin):
    import_export_change_list_template = "admin/records.html"
    import_template_name = "admin/import.html"
    import_form_class = UploadForm
    import_formats = [AnyTable]
    resource_classes = [TableResource]
    tmp_storage_class = CacheStorage

    @cached_property
    def table(self) -> Any:
        return next((table for table in TABLES if table.model is self.model), None)

    def get_urls(self) -> list[Any]:
        if not self.table:
            return list(super(ImportMixin, self).get_urls())
        name = "{}_{}_export".format(*self.get_model_info())
        export = path("export/", self.admin_site.admin_view(self.export_view), name=name)
        return [export, *super().get_urls()]

    def has_import_permission(self, request: Any) -> bool:
        # The page's address names the utility, so another tab cannot change where the file goes.
        if "for" in request.GET and not choose_utility(request, code=request.GET["for"]):
            return False
        return bool(self.table and self.has_change_permission(request))

    def get_import_resource_kwargs(self, request: Any, **_: Any) -> dict[str, Any]:
        return {"table": self.table, "request": request}

    def _signer(self, request: Any) -> signing.Signer:
        return signing.Signer(salt=f"upload:{self.table.name}:{request.user.pk}")

    def _reopen_upload(self, request: Any) -> bool:
        """The matching form names a file that was uploaded before, which now stands in for a new one."""
        try:
            stored, name = self._signer(request).unsign_object(request.POST["upload"])
        except signing.BadSignature:
            return False
        if data := CacheStorage(name=stored).read():
            file = request.FILES["import_file"] = SimpleUploadedFile(name, data)
            file.stored_as = stored  # type: ignore[attr-defined]
        return bool(data)

    def write_to_tmp_storage(self, import_file: Any, input_format: Any) -> Any:
        if stored := getattr(import_file, "stored_as", None):
            return CacheStorage(name=stored)
        return super().write_to_tmp_storage(import_file, input_format)

    def import_action(self, request: Any, **kwargs: Any) -> Any:
        if (
            "upload" in request.POST
            and self.has_import_permission(request)
            and not self._reopen_upload(request)
        ):
            messages.error(request, f"Nothing was imported: {EXPIRED}.")
            return redirect(request.get_full_path())
        response = super().import_action(request, **kwargs)
        context = response.context_data
        if (result := context.get("result")) and result.found:
            file = context["form"].cleaned_data["import_file"]
            upload = self._signer(request).sign_object([file.tmp_storage_name, file.name])
            owner = None if self.table.model is Utility else current_utility(request)
            context["matching"] = MatchingForm(self.table, owner, result.found, result.options, upload)
            context["file_name"] = file.name
            if "confirm_form" in context:
                confirm = context["confirm_form"]
                confirm.fields |= option_fields(result.options) | {
                    SEEN: forms.CharField(widget=forms.HiddenInput)
                }
                confirm.initial[SEEN], confirm.auto_id = result.outcome.fingerprint, False
        columns = map(Row, self.table.described(hidden_choices(current_utility(request))))
        response.context_data |= {
            "title": f"Import {self.opts.verbose_name_plural}",
            "current_utility": current_utility(request),
            "action": request.get_full_path().replace("/process_import/", "/import/"),
            "columns": [Grid(("Column", "Needed?", "Holds"), tuple(columns), "Columns", "l")],
        }
        return response

    def process_result(self, result: Preview, request: Any) -> HttpResponse:
        if result.stale:
            messages.warning(request, STALE)
            request.FILES["import_file"] = SimpleUploadedFile(
                request.POST["original_file_name"], result.stale
            )
            return self.import_action(request)
        if result.faults:
            messages.error(request, f"Nothing was imported: {'; '.join(map(str, result.faults[:20]))}.")
        else:
            messages.success(request, f"Imported {self.opts.verbose_name_plural}: {result.outcome}.")
        return redirect("admin:{}_{}_changelist".format(*self.get_model_info()))

    def export_view(self, request: Any) -> HttpResponse:
        """Downloads the list as it is filtered, or with `blank` the header alone."""
        request.GET = query = request.GET.copy()
        form, blank = query.pop("format", ["csv"])[0], query.pop("blank", None)
        if form not in ("csv", "xlsx") or not self.has_view_permission(request):
            raise Http404
        listed = self.get_changelist_instance(request).queryset
        rows = self.table.export(listed.none() if blank else listed)
        # The mark tells Excel that the text is UTF-8.
        content = write_xlsx(rows) if form == "xlsx" else write_csv(rows).encode("utf-8-sig")
        return download(f"{self.table.name}.{form}", content)
