"""What every command shares: results on standard output, all else on standard error, and no traceback."""

from pathlib import Path
from typing import Any

from django.core.management.base import BaseCommand, CommandError
from django.db import connection
from django.db.migrations.executor import MigrationExecutor

from agencies.core.database.faults import plain_database_errors
from agencies.core.errors import Refused
from agencies.core.models import Utility
from agencies.core.quantities.style import adopt, written_in
from agencies.core.whole_files import result_file


class ZanjeroCommand(BaseCommand):
    requires_system_checks: list[str] = []
    needs_database = True

    def execute(self, *args: Any, **options: Any) -> Any:
        self.stderr.style_func = None
        try:
            with plain_database_errors(), written_in():
                if self.needs_database:
                    require_current_database()
                return super().execute(*args, **options)
        except Refused as refusal:
            raise CommandError(str(refusal)) from None
        except OSError as error:
            raise CommandError(
                ": ".join(map(str, filter(None, [error.filename, error.strerror or error])))
            ) from None

    def utility(self, code: str | None) -> Utility:
        """Returns the one with that code or, given none, the only one."""
        utilities = list(Utility.objects.all())
        found = [utility for utility in utilities if not code or utility.code.lower() == code.lower()]
        if len(found) == 1:
            adopt(found[0].style)
            return found[0]
        if not utilities:
            raise Refused("There is no utility yet. Add one with `zanjero import utilities FILE`.")
        cause = f"There is no utility “{code}”" if code else "Name a utility with --utility"
        raise Refused(f"{cause}. Choose from: {', '.join(utility.code for utility in utilities)}.")

    def emit(self, content: bytes, output: str | Path | None = None) -> None:
        """Writes a result to the file or, byte for byte, to standard output."""
        if output:
            with result_file(Path(output)) as file:
                file.write(content)
        elif stream := getattr(self.stdout, "buffer", None):
            self.stdout.flush()
            stream.write(content)
            stream.flush()
        else:
            self.stdout.write(content.decode(), ending="")


def require_current_database() -> None:
    executor = MigrationExecutor(connection)
    if executor.migration_plan(executor.loader.graph.leaf_nodes()):
        raise Refused("The database is not set up for this version. Run `zanjero migrate` first.")
