from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from django.utils.text import get_valid_filename

from agencies.core.commands import ZanjeroCommand
from agencies.core.documents.drawing import atomic_with_pdfs
from agencies.core.errors import Refused
from agencies.core.models.notices import NOTICE_KINDS
from agencies.core.notices import issuing
from agencies.core.quantities.periods import Year
from agencies.models import Notice, Utility


class Command(ZanjeroCommand):
    help = "Drafts or issues a year's notices, all or none, and writes their PDFs."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("kind", choices=[kind.name for kind in NOTICE_KINDS if kind.audience])
        parser.add_argument("--utility", metavar="CODE", help="may be left out when there is only one")
        parser.add_argument("--year", required=True, help="as FY2024-25")
        parser.add_argument("--issue", action="store_true", help="freeze them and mail them")
        parser.add_argument("--output", metavar="FOLDER", type=Path, default=Path())

    def handle(self, kind: str, year: str, issue: bool, output: Path, **options: Any) -> None:
        utility = self.utility(options["utility"])
        try:
            subject = utility.parse_year(year)
        except ValueError as error:
            raise Refused(f"The year {error}.") from None
        Path(output).mkdir(parents=True, exist_ok=True)
        notices = _all_or_none(kind, utility, subject, issue)
        documents = {notice: issuing.document(notice) for notice in notices}
        for notice, document in documents.items():
            file = Path(output) / f"{get_valid_filename(notice.reference)}{'-draft' * notice.is_draft}.pdf"
            self.emit(document, file)
            self.stdout.write(str(file))


@atomic_with_pdfs
def _all_or_none(kind: str, utility: Utility, year: Year, issue: bool) -> list[Notice]:
    notices, reasons = [], []
    for draft in issuing.draft_year(NOTICE_KINDS[kind], utility, year):
        try:
            notices.append(issuing.issue_draft(draft) if issue else draft)
            issuing.preview(notices[-1])
        except Refused as refusal:
            reasons += refusal.reasons
    if reasons:
        raise Refused(*dict.fromkeys(reasons))
    return notices
