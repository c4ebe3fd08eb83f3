from typing import Any

from django.core.management import call_command
from django.core.management.base import CommandError
from django.core.management.commands import migrate
from django.db import connections

from agencies.core.database.edits import watch_edits
from agencies.core.database.faults import encoding_fault, plain_database_errors
from agencies.core.database.quick_migrations import in_one_step, make_latest_tables
from agencies.core.defaults import set_up
from agencies.models import Utility


class Command(migrate.Command):
    help = "Creates or upgrades the database, and gives each utility the defaults that it lacks."
    requires_system_checks = []

    def handle(self, *args: Any, **options: Any) -> None:
        self.stdout = self.stdout if options["plan"] else self.stderr
        self.stderr.style_func = None
        looking = options["plan"] or options["check_unapplied"]
        whole = not (options["app_label"] or looking)
        with plain_database_errors():
            if fault := encoding_fault():
                raise CommandError(fault)
            connection = connections[options["database"]]
            if whole and not options["fake"] and not connection.introspection.table_names():
                make_latest_tables(connection)
                if options["verbosity"]:
                    self.stdout.write("Made the tables of a new database.")
            super().handle(*args, **options)
            if not looking:
                watch_edits()
        if whole:
            call_command("createcachetable", verbosity=0)
            for utility in Utility.objects.all():
                set_up(utility)

    def migration_progress_callback(self, action: str, migration: Any = None, fake: bool = False) -> None:
        in_one_step(action, migration)
        super().migration_progress_callback(action, migration, fake)
