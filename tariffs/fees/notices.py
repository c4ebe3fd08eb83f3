from agencies.core.models.notices import NoticeKind
from agencies.models import Utility
from tariffs.fees.models import Quote
from tariffs.fees.services import quotes
from tariffs.fees.wording.quote import QuoteInputs, compose


def gather(utility: Utility, subject: str, agency: None) -> QuoteInputs:
    return quotes.gather(Quote.objects.get(utility=utility, notice__subject=subject))


CONNECTION_QUOTE = NoticeKind(
    "connection-quote",
    "Connection quote",
    "Q",
    QuoteInputs,
    gather,
    compose,
    withdrawn=lambda notice: ["Its price no longer holds. Ask us for a new quote."],
)
