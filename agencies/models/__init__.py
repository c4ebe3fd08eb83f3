"""What every utility has. Features import the core's records from here too."""

from agencies.core.models import (
    Agency,
    Contact,
    Mail,
    Membership,
    Notice,
    Record,
    Scoped,
    Step,
    StepRule,
    StoredFile,
    Term,
    User,
    Utility,
)
from agencies.models.contracts import Attachment, Contract
from agencies.models.deliveries import Connection, Delivery, Program, WholesaleRate
