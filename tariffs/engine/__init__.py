"""The rate engine: schedules as tables, priced exactly. The format is in docs/schedule-format.md.

Nothing here imports Django or reads a clock. Bulk rating, which loads NumPy, is in tariffs.bulk.
"""

from tariffs.engine.answers import inputs, questions
from tariffs.engine.bills import Bill, BillLine, price, price_period, value_of
from tariffs.engine.changes import RateChange, redline, scalable, scaled
from tariffs.engine.errors import NeedsAnswer, NeedsEstimate, Unpriced
from tariffs.engine.fields import Field
from tariffs.engine.keys import meter_inches, meter_key
from tariffs.engine.tables import (
    TABLES,
    Choice,
    Input,
    Schedule,
    ScheduleCharge,
    ScheduleRate,
    ScheduleRow,
    Setting,
    write_schedule,
)
from tariffs.engine.validation import read_schedule, validate
from tariffs.engine.wording import RateRow, rate_rows
