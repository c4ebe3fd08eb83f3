"""The procedure's periods. Its source has headings and no numbers, so the working cites the headings."""

from functools import partial

from agencies.core.models.terms import TermKind

_period = partial(TermKind, clause="Replacement water", whole=True, least=1, most=365)
RECONCILE_DAYS = _period(
    "recycled-reconcile-days", "Recycled water: days to reconcile", 90, clause="Reconciliation"
)
DOCUMENT_DAYS = _period("recycled-document-days", "Recycled water: days to send documents", 90)
PURCHASE_MONTHS = _period("recycled-purchase-months", "Recycled water: months to buy", 12, most=120)
TEMPORARY = TermKind(
    "recycled-temporary", "Recycled water, temporary entitlement: clause", None, "Temporary entitlement"
)
