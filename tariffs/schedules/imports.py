from agencies.core.tables.definition import Table
from tariffs.schedules import models

IMPORTS = (
    Table(
        "drought-stages",
        models.DroughtStage,
        key=("schedule", "starts"),
        columns=("schedule", "stage", "starts", "ends", "percent", "authority"),
    ),
)
