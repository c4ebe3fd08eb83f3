from agencies.core.tables.definition import Table
from tariffs.schedules import models

IMPORTS = (
    Table(
        "drought-stages",
        models.DroughtStage,
        key=("schedule", "starts"),
        columns=("schedule", "stage", "starts", "ends", "percent", "authority"),
    ),
    Table.keyed("delivery-schedules", models.DeliverySchedule, "first_month agency", "schedule last_month"),
)
