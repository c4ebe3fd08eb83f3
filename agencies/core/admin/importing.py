"""django-import-export's upload, preview and confirm pages, over our reader and importer.

Its own formats and row loop are replaced because they take a misspelt header or `1,5` without complaint.
"""

from dataclasses import replace
from functools import cached_property
from typing import Any

from django import forms
from django.contrib import messages
from django.core import signing
from django.core.exceptions import PermissionDenied
from django.core.files.uploadedfile import SimpleUploadedFile
from django.http import Http404, HttpResponse
from django.shortcuts import redirect
from django.urls import path, reverse
from import_export.admin import ImportMixin
from import_export.formats.base_formats import Format
from import_export.forms import ImportForm
from import_export.resources import Resource
from import_export.tmp_storages import CacheStorage

from agencies.core.admin.current import choose_utility, current_utility
from agencies.core.admin.import_jobs import finished_preview, preview_in, start_import, start_preview
from agencies.core.admin.matching import MatchingForm, option_fields, posted_options
from agencies.core.admin.previews import EXPIRED, STALE, Preview, faults_in, imported, not_imported, previewed
from agencies.core.documents.blocks import Grid, Row
from agencies.core.errors import Fault, Refused
from agencies.core.jobs.following import follow
from agencies.core.models import Utility
from agencies.core.switches import hidden_choices
from agencies.core.tables.definition import TABLES, Table
from agencies.core.tables.importer import StalePreview, TableImport
from agencies.core.tables.outcome import Outcome
from agencies.core.tables.text import MAX_BYTES, MAX_ROWS
from agencies.core.tables.writer import write_csv, write_xlsx
from agencies.core.web.pages import download

SEEN, PREVIEW = "preview_seen", "preview"
# A file of up to this size, some hundreds of rows, is imported in the request. A longer one is a job's.
SMALL_BYTES = 16 * 2**10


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


class ConfirmJobForm(forms.Form):
    preview = forms.IntegerField(widget=forms.HiddenInput)


class TableResource(Resource):
    def __init__(self, table: Table, request: Any) -> None:
        super().__init__()
        self.table, self.utility = table, current_utility(request)
        self.options, self.seen = posted_options(request.POST), request.POST.get(SEEN, "")

    @classmethod
    def get_display_name(cls) -> str:
        return "Table"

    def import_data(self, dataset: list[bytes | None], dry_run: bool = False, **options: Any) -> Preview:
        result = Preview(self.table, Outcome(), [], options=self.options)
        if dataset[0] is None:
            return replace(result, faults=[Fault(EXPIRED)])
        name, user = options["file_name"], options["user"]
        importing = TableImport(self.table, dataset[0], self.utility, name, user, self.options)
        if dry_run:
            return previewed(importing)
        try:
            result.outcome = importing.save(self.seen)
        except StalePreview:
            result.stale = dataset[0]
        except Refused as error:
            result.faults = faults_in(error)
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
        if not self.has_import_permission(request):
            raise PermissionDenied
        utility, file = current_utility(request), request.FILES.get("import_file")
        number = request.POST.get("upload", "") if request.POST else request.GET.get(PREVIEW, "")
        earlier = finished_preview(self.table, utility, number)
        if number and not (earlier or (request.POST and self._reopen_upload(request))):
            return self._expired(request)
        is_long = file and SMALL_BYTES < file.size <= MAX_BYTES and self.model is not Utility
        if utility and request.POST and (earlier or is_long):
            source, name = (earlier.file.name, earlier.arguments["name"]) if earlier else (file, file.name)
            options = posted_options(request.POST)
            return follow(request, start_preview(self.table, utility, request.user, source, name, options))
        response = super().import_action(request, **kwargs)
        context = response.context_data
        if earlier:
            context["result"] = preview_in(earlier)
            if not context["result"].faults:
                context["confirm_form"] = ConfirmJobForm(initial={PREVIEW: earlier.pk}, auto_id=False)
            self._offer_matching(request, context, earlier.arguments["name"], number)
        elif result := context.get("result"):
            file = context["form"].cleaned_data["import_file"]
            upload = self._signer(request).sign_object([file.tmp_storage_name, file.name])
            self._offer_matching(request, context, file.name, upload)
            if confirm := context.get("confirm_form"):
                confirm.fields |= option_fields(result.options)
                confirm.fields[SEEN] = forms.CharField(widget=forms.HiddenInput)
                confirm.initial[SEEN], confirm.auto_id = result.outcome.fingerprint, False
        columns = map(Row, self.table.described(hidden_choices(current_utility(request))))
        response.context_data |= {
            "title": f"Import {self.opts.verbose_name_plural}",
            "current_utility": current_utility(request),
            "action": self._import_url(request),
            "columns": [Grid(("Column", "Needed?", "Holds"), tuple(columns), "Columns", "l")],
        }
        return response

    def _offer_matching(self, request: Any, context: dict[str, Any], name: str, upload: str) -> None:
        if (result := context["result"]).found:
            owner = None if self.table.model is Utility else current_utility(request)
            context["matching"] = MatchingForm(self.table, owner, result.found, result.options, upload)
            context["file_name"] = name

    def _import_url(self, request: Any) -> str:
        url, utility = reverse("admin:{}_{}_import".format(*self.get_model_info())), current_utility(request)
        return f"{url}?for={utility.code}" if utility else url

    def _expired(self, request: Any) -> HttpResponse:
        again = f"{EXPIRED.capitalize()}."
        messages.error(request, not_imported([Fault(EXPIRED)]) if request.POST else again)
        return redirect(self._import_url(request))

    def process_import(self, request: Any, **kwargs: Any) -> Any:
        if PREVIEW not in request.POST or not self.has_import_permission(request):
            return super().process_import(request, **kwargs)
        preview = finished_preview(self.table, current_utility(request), request.POST[PREVIEW])
        return follow(request, start_import(preview, request.user)) if preview else self._expired(request)

    def process_result(self, result: Preview, request: Any) -> HttpResponse:
        if result.stale:
            messages.warning(request, STALE)
            request.FILES["import_file"] = SimpleUploadedFile(
                request.POST["original_file_name"], result.stale
            )
            return self.import_action(request)
        if result.faults:
            messages.error(request, not_imported(result.faults))
        else:
            messages.success(request, imported(self.table, result.outcome))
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
