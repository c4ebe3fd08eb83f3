from datetime import date

import pytest

from agencies.core import clock
from agencies.core.notices.corrections import outdated_notices
from agencies.models import Notice, Step, Utility
from portal.examples import load_examples
from tariffs.recycled.models import Replacement
from tariffs.recycled.services.books import RecycledBooks
from tariffs.recycled.services.replacements import undocumented


@pytest.mark.parametrize("day", [date(2027, 7, 1), date(2027, 9, 20), date(2027, 9, 21), date(2028, 2, 29)])
def test_on_any_day_chino_can_send_a_document_and_no_step_is_stuck(db, day):
    with clock.pretend(day):
        load_examples(["ieua"])
        utility, waiting = Utility.objects.get(), Replacement.objects.get(status="pending")
        assert undocumented(RecycledBooks(utility), utility.customers().get(code="chino"), waiting.year) > 0
        assert Notice.objects.count() <= 12 and outdated_notices(utility) == {}
        assert not Step.objects.filter(waiting_for__contains="It failed")
