"""One year's inputs, working, documents and history, as a ZIP that an auditor can read without Zanjero."""

import hashlib
import json
import re
import zipfile
from collections.abc import Iterable, Iterator
from datetime import datetime, time
from itertools import chain
from pathlib import PurePath
from typing import IO, Any, NamedTuple
from zoneinfo import ZoneInfo

from django.apps import apps
from django.core.files.storage import default_storage
from django.db import models
from django.db.models import Q
from django.template.loader import render_to_string

from agencies.core.audit.running import audit
from agencies.core.database.snapshot import snapshot
from agencies.core.documents.reports import REPORTS
from agencies.core.errors import Refused
from agencies.core.fields import PeriodField
from agencies.core.models import Job, Mail, Notice, User, Utility
from agencies.core.models.base import Restricted
from agencies.core.quantities.periods import DAY, Day, Year
from agencies.core.storage import stored_pieces
from agencies.core.tables.writer import write_csv

# A field of one of these names says which time a row is about. Other rows hold from year to year.
DATED_BY = ("period", "month", "year")
CHANGES = {"+": "added", "~": "changed", "-": "deleted"}


class ArchiveSummary(NamedTuple):
    documents: int
    differences: list[str]


def write_archive(file: IO[bytes], utility: Utility, year: Year, user: User | None = None) -> ArchiveSummary:
    """Writes the year's archive. Given a user, it holds only what they may inspect."""
    with snapshot(), zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as zipped:
        return _Archive(zipped, utility, year, user).write()


def archive_name(utility: Utility, year: Year) -> str:
    return f"{utility.code}-{year}-archive.zip"


def _safe(name: str) -> str:
    return re.sub(r"[^\w.-]+", "_", name).lstrip(".")


class _Archive:
    def __init__(self, zipped: zipfile.ZipFile, utility: Utility, year: Year, user: User | None) -> None:
        self.zipped, self.utility, self.year, self.user = zipped, utility, year, user
        self.zone = ZoneInfo(utility.time_zone)
        self.moments = [datetime.combine(day, time(), self.zone) for day in (year.first, year.last + DAY)]
        # A calendar year's charges overlap two fiscal years, and belong to the archive of each.
        self.calendar_years = sorted({Year(year.first.year, 1), Year(year.last.year, 1)})
        self.checksums: dict[str, str] = {}

    def write(self) -> ArchiveSummary:
        if not self.visible(Utility).exists():
            raise Refused("Only the utility's staff and auditors can have its archive.")
        ours = [model for model in apps.get_models() if issubclass(model, Restricted) and model is not Job]
        rows = {model: self.visible(model).filter(self.held(model)) for model in ours}
        notices = rows[Notice] = self.notices(rows)
        rows[Mail] = self.visible(Mail).filter(self.during("queued_at") | Q(notice__in=notices.values("pk")))
        for model, records in rows.items():
            self.add_records(model, records)
        for notice in notices.select_related("agency", "corrects").order_by("pk").iterator(50):
            self.add_document(notice)
        findings = list(audit(self.utility))
        context = {
            **{"utility": self.utility, "year": self.year, "user": self.user, "today": self.utility.today()},
            **{"documents": notices.count(), "left_out": self.add_reports()},
            "findings": findings,
        }
        self.add("README.txt", [render_to_string("agencies/archive.txt", context).encode()])
        self.zipped.writestr(
            "SHA256SUMS", "".join(f"{sha}  {name}\n" for name, sha in self.checksums.items())
        )
        return ArchiveSummary(notices.count(), findings)

    def visible(self, model: Any) -> Any:
        rows = model.objects.restrict(self.user, "inspect") if self.user else model.objects.all()
        return rows.filter(**{model.utility_path: self.utility.pk})

    def during(self, field: str) -> Q:
        return Q(**{f"{field}__gte": self.moments[0], f"{field}__lt": self.moments[1]})

    def dated(self, model: Any, path: str = "", *, undated: bool = True) -> Q:
        """Returns the rows that are about this year, or about no year in particular."""
        year = self.year
        if day := getattr(model, "archived_by", ""):
            return Q(**{f"{path}{day}__range": (year.first, year.last)})
        for field in model._meta.fields:
            if field.name in DATED_BY and isinstance(field, PeriodField):
                days = [Day(year.first + DAY * n) for n in range(year.days)] if field.days else []
                about = Q(**{f"{path}{field.name}__in": [year, *self.calendar_years, *year.months, *days]})
                return about | Q(**{path + field.name: None}) if undated else about
        return Q()

    def held(self, model: Any) -> Q:
        """A part goes with its whole: a document keeps all its lines, even one about another year."""
        for field in model._meta.fields:
            is_part = field.is_relation and not field.null and field.remote_field.on_delete is models.CASCADE
            if is_part and (whole := self.dated(field.related_model, f"{field.name}__")):
                return whole | self.dated(model, undated=False)
        return self.dated(model)

    def notices(self, rows: dict[Any, Any]) -> Any:
        """Returns those issued in the year or about it, with every revision of each."""
        year = self.year
        about = Q(issued_on__range=(year.first, year.last))
        for period in (year, *self.calendar_years, *year.months):
            about |= Q(subject__regex=rf"(^|[ /:]){period}($|[ /:])")
        for model, records in rows.items():
            for field in model._meta.fields if self.dated(model) else ():
                if field.related_model is Notice:
                    about |= Q(pk__in=records.exclude(**{field.name: None}).values(field.name))
        issued = self.visible(Notice).filter(Notice.released())
        same = issued.filter(about, kind=models.OuterRef("kind"), subject=models.OuterRef("subject"))
        revised = models.Exists(same.filter(agency=models.OuterRef("agency")))
        return issued.filter(revised | models.Exists(same.filter(agency=None)) & Q(agency=None))

    def add(self, name: str, chunks: Iterable[bytes]) -> None:
        digest = hashlib.sha256()
        member = zipfile.ZipInfo(name, self.utility.now().timetuple()[:6])
        member.compress_type, member.external_attr = zipfile.ZIP_DEFLATED, 0o100644 << 16
        with self.zipped.open(member, "w") as out:
            for chunk in chunks:
                out.write(chunk)
                digest.update(chunk)
        self.checksums[name] = digest.hexdigest()

    def add_stored(self, name: str, stored: str | None) -> None:
        if stored and name not in self.checksums and default_storage.exists(stored):
            self.add(name, stored_pieces(stored))

    def add_document(self, notice: Notice) -> None:
        name = f"documents/{_safe(notice.reference)}"
        name += f"-{notice.pk}" if f"{name}.json" in self.checksums else ""
        self.add_stored(f"{name}.pdf", notice.pdf.name)
        self.add_stored(f"{name}.csv", notice.csv.name)
        frozen = {
            **{field: getattr(notice, field) for field in ("reference", "title", "kind", "subject")},
            "agency": notice.agency.code if notice.agency else None,
            "corrects": notice.corrects.reference if notice.corrects else None,
            **{
                field: getattr(notice, field)
                for field in ("issued_on", "checksum", "seal", "inputs", "content")
            },
        }
        self.add(f"{name}.json", [json.dumps(frozen, indent=1, ensure_ascii=False, default=str).encode()])

    def add_records(self, model: Any, records: Any) -> None:
        name = f"{model._meta.app_label}/{_safe(str(model._meta.verbose_name_plural).replace(' ', '-'))}.csv"
        self.add_table(f"records/{name}", records)
        if not hasattr(model, "history"):
            return
        versions = model.history.filter(**{"id" if model is Utility else model.utility_path: self.utility.pk})
        if dated := self.dated(model):
            # A row that was moved out of the year, or deleted, keeps its whole history here.
            versions = versions.filter(
                Q(id__in=versions.filter(dated).values("id")) | self.during("history_date")
            )
        self.add_table(f"history/{name}", versions)

    def add_table(self, name: str, records: Any) -> None:
        if not records.exists():
            return
        hidden = {Notice: ("inputs", "content", "pdf", "csv")}.get(records.model, ())
        fields = [field for field in records.model._meta.fields if field.name not in hidden]
        columns = [column for field in fields for column in _columns(field)]
        rows = self.cells(records.order_by("pk").values(*columns).iterator(500))
        header: list[object] = [column.replace("__", "_") for column in columns]
        self.add(name, (write_csv([row]).encode() for row in chain([header], rows)))
        for field in fields:
            original = getattr(records.model, "instance_type", records.model)
            if any(f.name == field.name and isinstance(f, models.FileField) for f in original._meta.fields):
                for stored in records.values_list(field.name, flat=True):
                    self.add_stored("/".join(["files", *map(_safe, PurePath(stored or "").parts)]), stored)

    def cells(self, rows: Iterable[dict[str, Any]]) -> Iterator[list[object]]:
        for row in rows:
            if row.get("confidential"):
                row["body"] = ""  # It holds a sign-in link.
            if "history_type" in row:
                row["history_type"] = CHANGES[row["history_type"]]
            yield [self.cell(value) for value in row.values()]

    def cell(self, value: object) -> object:
        if isinstance(value, datetime):
            return value.astimezone(self.zone).isoformat(" ", "seconds")
        return json.dumps(value, ensure_ascii=False) if isinstance(value, dict | list) else value

    def add_reports(self) -> list[str]:
        """Says which could not be computed, and why."""
        left_out = []
        for report in REPORTS.used_by(self.utility):
            years = self.calendar_years if report.calendar_year else [self.year]
            if report.calendar_year is None:
                years = sorted({self.year, *self.calendar_years})
            for year in years if report.applies(self.utility) else ():
                try:
                    output = report.run(self.utility, year, self.user)
                except Refused as refusal:
                    left_out.append(f"{report.name}, {year}: {refusal.reasons[0]}")
                else:
                    for form in ("csv", "json"):
                        self.add(f"reports/{report.name}-{year}.{form}", [output.file(form)])
        return left_out


def _columns(field: Any) -> list[str]:
    """Names the columns. A link gives the other row's id, and the code or address that people know it by."""
    if not field.is_relation:
        return [field.name]
    known = {other.name for other in field.related_model._meta.fields}
    label = next((name for name in ("code", "reference", "email") if name in known), None)
    return [field.attname, *([f"{field.name}__{label}"] if label else [])]
