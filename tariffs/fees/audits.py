from collections import Counter
from collections.abc import Iterator

from agencies.models import Utility
from tariffs.fees.models import Quote


def quotes_are_whole(utility: Utility) -> Iterator[str]:
    """Each year's numbers run from 1 without a gap, and each total is the one that was printed."""
    counts: Counter[str] = Counter()
    for quote in Quote.objects.filter(utility=utility).select_related("notice").order_by("notice_id"):
        if notice := quote.notice:
            year, _, number = notice.subject.partition("-")
            if int(number) != counts[year] + 1:
                yield f"The quote before {quote} is missing."
            counts[year] = int(number)
            if quote.total != notice.figures["total"]:
                yield f"The total of {quote} is not the one that was issued."
