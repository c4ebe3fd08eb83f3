"""django-import-export's upload, preview and confirm pages, over our reader and importer.

Its own formats and row loop are replaced because they take a misspelt header or `1,5` without complaint.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

from django import forms
from django.contrib import messages
from django.http import Http404, HttpResponse
from django.shortcuts import redirect
from django.urls import path
from import_export.admin import ImportMixin
from import_export.formats.base_formats import Format
from import_export.forms import ImportForm
from import_export.resources import Resource
from import_export.tmp_storages import CacheStorage

from agencies.core.admin.current import choose_utility, current_utility
from agencies.core.documents.blocks import Block, Grid, Note, Row
from agencies.core.errors import BadFile, Fault, Refused
from agencies.core.switches import hidden_choices
from agencies.core.tables.definition import TABLES, Table
from agencies.core.tables.importer import Outcome, import_file
from agencies.core.tables.reader import MAX_BYTES, MAX_ROWS
from agencies.core.tables.writer import plain, write_csv, write_xlsx
from agencies.core.web.pages import download

SHOWN_ROWS, SHOWN_FAULTS = 200, 2000


class AnyTable(Format):
    """Leaves the bytes to our reader, which tells CSV from XLSX by itself."""

    def __init__(self, encoding: str | None = None) -> None:
        """The reader finds the encoding too."""

    def get_title(self) -> str:
        return "CSV or XLSX"

    def can_import(self) -> bool:
        return True

    def create_dataset(self, in_stream: bytes | None) -> list[bytes | None]:
        return [in_stream]


class UploadForm(ImportForm):
    import_file = forms.FileField(
        label="CSV or XLSX file", help_text=f"Up to {MAX_BYTES // 2**20} MB and {MAX_ROWS:,} rows."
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

    def has_errors(self) -> bool:
        return bool(self.faults)

    has_validation_errors = has_errors

    def blocks(self) -> list[Block]:
        if self.faults:
            count = f"{len(self.faults):,} fault{'s' * (len(self.faults) > 1)}"
            return [
                Note(f"Nothing was imported. The file has {count}.", "bad"),
                _faults(self.faults, "Faults"),
            ]
        blocks: list[Block] = [Note(f"Nothing is saved until you confirm: {self.outcome}.")]
        if warnings := self.outcome.warnings:
            blocks += [
                Note("Some rows look wrong. Check them first.", "warning"),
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
            Row((str(row.line), row.state, *rest)) for row, *rest in zip(shown, *cells.values(), strict=True)
        )
        caption = "Rows" if len(shown) == len(self.outcome.rows) else f"The first {SHOWN_ROWS} rows"
        return Grid(("Line", "Change", *cells), tuple(rows), caption, "l")


def _faults(faults: list[Fault], caption: str) -> Grid:
    rows = tuple(Row((plain(fault.line), fault.column, fault.cause)) for fault in faults[:SHOWN_FAULTS])
    more = f", the first {SHOWN_FAULTS:,}" if len(faults) > SHOWN_FAULTS else ""
    return Grid(("Line", "Column", "Cause"), rows, caption + more, "l")


class TableResource(Resource):
    def __init__(self, table: Table, request: Any) -> None:
        super().__init__()
        self.table, self.utility = table, current_utility(request)

    @classmethod
    def get_display_name(cls) -> str:
        return "Table"

    def import_data(self, dataset: list[bytes | None], dry_run: bool = False, **options: Any) -> Preview:
        try:
            if dataset[0] is None:
                raise Refused("this upload has been imported already, or has expired")
            name, user = options["file_name"], options["user"]
            outcome = import_file(self.table, dataset[0], self.utility, name=name, user=user, dry_run=dry_run)
        except Refused as error:
            faults = error.faults if isinstance(error, BadFile) else [Fault(text) for text in error.reasons]
            return Preview(self.table, Outcome(), faults)
        return Preview(self.table, outcome, [])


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

    def import_action(self, request: Any, **kwargs: Any) -> Any:
        response = super().import_action(request, **kwargs)
        columns = map(Row, self.table.described(hidden_choices(current_utility(request))))
        response.context_data |= {
            "title": f"Import {self.opts.verbose_name_plural}",
            "current_utility": current_utility(request),
            "columns": [Grid(("Column", "Needed?", "Holds"), tuple(columns), "Columns", "l")],
        }
        return response

    def process_result(self, result: Preview, request: Any) -> HttpResponse:
        if result.faults:
            messages.error(request, f"Nothing was imported: {'; '.join(map(str, result.faults[:20]))}.")
        else:
            messages.success(request, f"Imported {self.opts.verbose_name_plural}: {result.outcome}.")
        return redirect("admin:{}_{}_changelist".format(*self.get_model_info()))

    def export_view(self, request: Any) -> HttpResponse:
        """The list as it is filtered, or with `blank` the header alone."""
        request.GET = query = request.GET.copy()
        form, blank = query.pop("format", ["csv"])[0], query.pop("blank", None)
        if form not in ("csv", "xlsx") or not self.has_view_permission(request):
            raise Http404
        listed = self.get_changelist_instance(request).queryset
        rows = self.table.export(listed.none() if blank else listed)
        # The mark tells Excel that the text is UTF-8.
        content = write_xlsx(rows) if form == "xlsx" else write_csv(rows).encode("utf-8-sig")
        return download(f"{self.table.name}.{form}", content)
