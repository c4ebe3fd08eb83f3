"""Applies a migration that only makes new tables in one step.

After each operation Django rebuilds every related model, and here all are related through their utility, so
a new installation's time would grow with the square of the number of tables.
"""

from collections.abc import Sequence
from typing import Any

from django.db.backends.base.schema import BaseDatabaseSchemaEditor
from django.db.migrations import AddConstraint, AddField, AddIndex, CreateModel
from django.db.migrations.operations.base import Operation
from django.db.migrations.state import ProjectState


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
