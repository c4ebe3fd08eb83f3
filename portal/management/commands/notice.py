from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from django.db import transaction
from django.utils.text import get_valid_filename

from agencies.core.commands import ZanjeroCommand
from agencies.core.errors import Refused
from agencies.core.models.notices import NOTICE_KINDS
from agencies.core.notices import issuing
from agencies.models import Notice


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
        documents: dict[Notice, bytes] = {}
        reasons: list[str] = []
        with transaction.atomic():
            for draft in issuing.draft_year(NOTICE_KINDS[kind], utility, subject):
                try:
                    notice = issuing.issue_draft(draft) if issue else draft
                    documents[notice] = issuing.document(notice)
                except Refused as refusal:
                    reasons += refusal.reasons
            if reasons:
                raise Refused(*dict.fromkeys(reasons))
        for notice, document in documents.items():
            file = Path(output) / f"{get_valid_filename(notice.reference)}{'-draft' * notice.is_draft}.pdf"
            self.emit(document, file)
            self.stdout.write(str(file))
