"""The auditor's buttons on the list of notices."""

import tempfile
from typing import Any

from django import forms
from django.http import FileResponse, HttpResponseBase

from agencies.core.admin.verbs import VerbsMixin, verb
from agencies.core.audit.archive import archive_name, write_archive
from agencies.core.audit.coverage import coverage
from agencies.core.audit.running import audit
from agencies.core.database.snapshot import snapshot
from agencies.core.documents.blocks import Block, Grid, Note, Row, Text
from agencies.core.quantities.periods import Year, long_date
from agencies.core.web.pages import bound
from agencies.models import Utility

ABOUT = (
    "One ZIP file holds the year's issued documents with their inputs and working, its reports, its records "
    "and their history: who changed what, and when."
)


class YearForm(forms.Form):
    year = forms.CharField(help_text="As FY2024-25.")

    def __init__(self, record: Utility, **options: Any) -> None:
        last = record.this_year() - 1
        super().__init__(initial={"year": last}, **options)
        self.utility, self.fields["year"].help_text = record, f"As {last}."

    def clean_year(self) -> Year:
        try:
            return self.utility.parse_year(self.cleaned_data["year"])
        except ValueError as error:
            raise forms.ValidationError(str(error)) from None


class AuditingMixin(VerbsMixin):
    """These are plain views, since an ordinary verb's transaction would make SQLite's writers wait."""

    @verb("Audit archive", on_list=True, page=True, action="inspect")
    def archive(self, request: Any, utility: Utility) -> HttpResponseBase:
        form = YearForm(utility, **bound(request))
        if not form.is_valid():
            title, back = f"Audit archive: {utility}", self.url("changelist")
            return self.page(request, title, [Text(ABOUT)], form=form, submit="Download", cancel=back)
        file, year = tempfile.TemporaryFile(), form.cleaned_data["year"]  # noqa: SIM115 (the response closes it)
        write_archive(file, utility, year, request.user)
        file.seek(0)
        return FileResponse(file, as_attachment=True, filename=archive_name(utility, year))

    @verb("Verify", on_list=True, page=True, action="inspect")
    def verify(self, request: Any, utility: Utility) -> HttpResponseBase:
        with snapshot():
            findings = tuple(Row((finding,)) for finding in audit(utility))
            covered = coverage([utility])
        about = Text(
            f"Issued documents checked: {covered.count:,}. Each was compared with its checksum and seal. "
            "Uploads were compared with their checksums, and records with "
            f"their history. Ledgers and numbers were checked too, on {long_date(utility.today())}."
        )
        blocks: list[Block] = [Note("Nothing differs.", "good"), about]
        if findings:
            blocks = [
                Note("Some records are not as they should be.", "bad"),
                about,
                Grid(("What differs",), findings),
            ]
        return self.page(request, f"Verification: {utility}", [*blocks, *map(Text, covered.sentences())])
