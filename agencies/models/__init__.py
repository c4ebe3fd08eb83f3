"""What every utility has. Features import the core's records from here too."""

from agencies.core.models import (
    Agency,
    Contact,
    Holiday,
    Job,
    Mail,
    Membership,
    Notice,
    OwnWording,
    PaperCopy,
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
from agencies.models.correspondence import CalendarItem, OwnAttachment, OwnNotice
from agencies.models.deliveries import Connection, Delivery, Program, WholesaleRate
