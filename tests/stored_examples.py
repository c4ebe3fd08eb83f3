"""Builds each set of examples once in a run, and copies its rows for every test that needs it again."""

import fcntl
import pickle

from django.apps import apps
from django.db import transaction

from agencies.core import clock
from agencies.core.backups.tables import StoredTable
from portal.examples import load_examples

MADE_BY_MIGRATE = {"auth.Permission", "contenttypes.ContentType"}


def tables():
    models = apps.get_models(include_auto_created=True)
    return [StoredTable(m) for m in models if not m._meta.proxy and m._meta.label not in MADE_BY_MIGRATE]


@transaction.atomic
def fill_database(folder, parts):
    """Puts those parts of the examples, or all of them, into an empty database. Workers share the folder."""
    # The examples run up to today, and the day may change during a run.
    today = clock.now("America/Los_Angeles").date()
    path = folder / "-".join(["examples", str(today), *sorted(parts)])
    with path.open("a+b") as file:
        fcntl.flock(file, fcntl.LOCK_EX)
        file.seek(0)
        if not (stored := file.read()):
            load_examples(parts)
            file.write(
                pickle.dumps({table.name: (list(table.read()), table.last_id()) for table in tables()})
            )
            return
    contents = pickle.loads(stored)
    for table in tables():
        rows, last_id = contents[table.name]
        if rows:
            table.write(list(table.types), rows)
            if last_id:
                table.continue_after(last_id)
