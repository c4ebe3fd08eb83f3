from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from django.core.exceptions import ValidationError

from agencies.core.errors import Refused
from agencies.core.tables.writer import write_csv
from agencies.models import Utility
from portal.management.schedule_command import ScheduleCommand
from tariffs.schedules.models import RateSchedule, Version
from tariffs.schedules.services.files import export_version, import_version
from tariffs.schedules.services.formats import FORMATS
from tariffs.schedules.services.lookup import in_force


class Command(ScheduleCommand):
    help = "Lists the stored versions, exports the one in force, or imports a file as a draft."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("action", choices=("list", "export", "import"))
        parser.add_argument("code", metavar="SCHEDULE", nargs="?", help="importing adds one that is new")
        parser.add_argument("file", metavar="FILE", nargs="?", help="to read, or to write")
        super().add_arguments(parser)
        parser.add_argument("--date", help="the day it is in force or, for a draft, takes effect")
        parser.add_argument("--format", choices=FORMATS, help="by default the file's ending, or csv")
        parser.add_argument(
            "--kind", choices=RateSchedule.Kind.values, help="of a new schedule; rate by default"
        )

    def handle(self, action: str, code: str | None, file: str | None, **options: Any) -> None:
        utility, day = self.utility(options["utility"]), self.day("--date", options["date"])
        if action == "list":
            return self.list_versions(utility, code)
        if not code or (action == "import" and not file):
            raise Refused(f"Name the schedule and the file: zanjero schedule {action} water rates.csv")
        if action == "export":
            ending = Path(file or "").suffix[1:].lower()
            form = options["format"] or (ending if ending in FORMATS else "csv")
            return self.emit(export_version(in_force(utility, code, day or utility.today()), form)[1], file)
        stored = RateSchedule.objects.filter(utility=utility, code__iexact=code).first()
        schedule = stored or RateSchedule(utility=utility, code=code, kind=options["kind"] or "rate")
        if options["kind"] not in (None, schedule.kind):
            raise Refused(
                f"{schedule} is of the kind “{schedule.kind}”. Change that on its page in the admin."
            )
        try:
            draft = import_version(schedule, Path(str(file)).read_bytes(), str(file), day)
        except ValidationError as error:
            raise Refused(f"“{code}” cannot be a schedule's code. {' '.join(error.messages)}") from None
        self.stderr.write(f"Imported {draft}. {draft.tables.setting('note')}".strip())

    def list_versions(self, utility: Utility, code: str | None) -> None:
        versions = Version.objects.filter(
            utility=utility, **({"schedule__code__iexact": code} if code else {})
        )
        rows = versions.values_list(
            "schedule__code", "schedule__name", "schedule__kind", "effective", "status", "label"
        )
        self.emit(write_csv([("schedule", "name", "kind", "effective", "status", "label"), *rows]).encode())
