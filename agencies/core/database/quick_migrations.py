"""Makes new tables in one step, and changes a table without rebuilding the others.

After each operation Django rebuilds every related model, and here all are related through their utility, so
a migration's time would grow with the square of the number of tables.
"""

from collections.abc import Iterable, Sequence
from typing import Any

from django.db.backends.base.base import BaseDatabaseWrapper
from django.db.backends.base.schema import BaseDatabaseSchemaEditor
from django.db.migrations import AddConstraint, AddField, AddIndex, AlterField, CreateModel
from django.db.migrations.loader import MigrationLoader
from django.db.migrations.operations.base import Operation
from django.db.migrations.recorder import MigrationRecorder
from django.db.migrations.state import ProjectState
from django.db.migrations.utils import resolve_relation  # type: ignore[attr-defined]
from django.db.models import Model


def make_tables(
    connection: BaseDatabaseWrapper, models: Iterable[type[Model]], migrations: Iterable[tuple[str, str]]
) -> None:
    """Makes the tables straight from the models, which is all that migrating no rows would do."""
    with connection.schema_editor() as editor:
        for model in models:
            if model._meta.managed and not (model._meta.auto_created or model._meta.proxy):
                editor.create_model(model)
        recorder = MigrationRecorder(connection)
        if not recorder.has_table():
            editor.create_model(recorder.Migration)
        recorder.migration_qs.bulk_create(recorder.Migration(app=app, name=name) for app, name in migrations)


def make_latest_tables(connection: BaseDatabaseWrapper) -> None:
    loader = MigrationLoader(None)
    replaced = {key for squashed in loader.replacements.values() for key in squashed.replaces}
    make_tables(
        connection, loader.project_state().apps.get_models(), sorted({*loader.graph.nodes, *replaced})
    )


class NewTables(Operation):
    def __init__(self, operations: Sequence[Operation]) -> None:
        self.operations = operations

    def state_forwards(self, app_label: str, state: ProjectState) -> None:
        vars(state).pop("apps", None)
        for operation in self.operations:
            operation.state_forwards(app_label, state)

    def database_forwards(
        self, app_label: str, editor: BaseDatabaseSchemaEditor, before: ProjectState, after: ProjectState
    ) -> None:
        for operation in self.operations:
            if isinstance(operation, CreateModel):
                operation.database_forwards(app_label, editor, before, after)


class OneTableChange(Operation):
    """An operation on one table, which is shown only that model and those that it links to."""

    def __init__(self, operation: Any) -> None:
        self.operation = operation

    def state_forwards(self, app_label: str, state: ProjectState) -> None:
        vars(state).pop("apps", None)
        self.operation.state_forwards(app_label, state)

    def database_forwards(
        self, app_label: str, editor: BaseDatabaseSchemaEditor, before: ProjectState, after: ProjectState
    ) -> None:
        name = getattr(self.operation, "model_name_lower", None) or self.operation.name_lower
        states = (_linked(state, (app_label, name)) for state in (before, after))
        self.operation.database_forwards(app_label, editor, *states)


def _linked(state: ProjectState, first: tuple[str, str]) -> ProjectState:
    found, waiting = {}, [first]
    while waiting:
        if (key := waiting.pop()) in state.models and key not in found:
            found[key] = model = state.models[key]
            links = [field.remote_field for field in model.fields.values() if field.remote_field]
            names = [
                *model.bases,
                *(getattr(link, to, None) for link in links for to in ("model", "through")),
            ]
            waiting += (resolve_relation(name, *key) for name in names if isinstance(name, str))
    return ProjectState(found, state.real_apps)


def _changes_one_table(operation: Operation) -> bool:
    """A change to a key would reach the tables that refer to it."""
    if isinstance(operation, AlterField):
        return not operation.field.unique
    return isinstance(operation, CreateModel | AddField | AddConstraint | AddIndex)


def in_one_step(action: str, migration: Any = None, fake: bool = False) -> None:
    """A migration executor's progress callback."""
    if action != "apply_start":
        return
    new = {each.name_lower for each in migration.operations if isinstance(each, CreateModel)}
    if len(new) > 1 and all(
        isinstance(each, CreateModel)
        or (isinstance(each, AddField | AddConstraint | AddIndex) and each.model_name_lower in new)
        for each in migration.operations
    ):
        migration.operations = [NewTables(migration.operations)]
    migration.operations = [
        OneTableChange(each) if _changes_one_table(each) else each for each in migration.operations
    ]
