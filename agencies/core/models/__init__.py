"""The records that the core itself needs. Their app label is `agencies`."""

from agencies.core.models.base import Record, Scoped
from agencies.core.models.calendar import Step, StepRule
from agencies.core.models.files import StoredFile, StoredPiece
from agencies.core.models.holidays import Holiday
from agencies.core.models.imports import AgencySpelling, ImportChoices
from agencies.core.models.jobs import Job
from agencies.core.models.notices import Mail, Notice, PaperCopy
from agencies.core.models.people import Membership, User
from agencies.core.models.terms import Term
from agencies.core.models.utilities import Agency, Contact, Utility
from agencies.core.models.words import OwnWording
