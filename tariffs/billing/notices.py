from agencies.core.errors import Refused
from agencies.core.models.notices import NoticeKind
from agencies.models import Agency, Utility
from tariffs.billing.services.withdrawing import withdraw_invoice
from tariffs.billing.wording.invoice import InvoiceText, compose


def gather(utility: Utility, subject: str, agency: Agency) -> InvoiceText:
    raise Refused("An invoice is issued from its monthly run, which gives it its number.")


INVOICE = NoticeKind(
    "invoice",
    "Invoice",
    "INV",
    InvoiceText,
    gather,
    compose,
    copy_association=False,
    withdrawn=withdraw_invoice,
)
