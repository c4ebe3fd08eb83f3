"""What the installation itself adds."""

from agencies.core.features import Feature
from portal import checklist, health, tasks

FEATURE = Feature(
    "installation",
    "Installation",
    basic=True,
    staff_panels=[checklist.checklist],
    sweeps=[health.alert_staff, tasks.delete_expired],
)
