from agencies.core.models.terms import TermKind

QUOTE_DAYS = TermKind(
    "quote-days", "Connection quotes: days for which one holds", 60, "", whole=True, least=1, most=730
)
