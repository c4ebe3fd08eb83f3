from agencies.core.documents.rule_calls import freeze_calls
from agencies.core.errors import Refused
from agencies.core.models.notices import NoticeKind
from agencies.core.notices.mail import queue_mail
from agencies.core.quantities.parsing import parse_month
from agencies.core.quantities.recording import recording
from agencies.models import Agency, Notice, Utility
from tariffs.billing.models import BillingSetup
from tariffs.billing.services.board import board_figures
from tariffs.billing.services.withdrawing import withdraw_invoice
from tariffs.billing.wording import board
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


def gather_packet(utility: Utility, subject: str, agency: None) -> board.BoardPacket:
    month = parse_month(subject)
    with recording() as calls:
        figures = board_figures(utility, month)
    return board.BoardPacket(month, board.packet_blocks(figures), freeze_calls(calls))


def _board(notice: Notice) -> list[str]:
    return [
        address for setup in BillingSetup.objects.filter(utility=notice.utility) for address in setup.board
    ]


def _mail_packet(notice: Notice) -> None:
    body = f"{notice.letter.summary} The PDF is attached."
    queue_mail(notice.utility, f"notice:{notice.pk}", _board(notice), notice.title, body, notice=notice)


BOARD_PACKET = NoticeKind(
    "board-packet",
    "The board's packet",
    "BP",
    board.BoardPacket,
    gather_packet,
    board.compose,
    issued=_mail_packet,
    addresses=_board,
)
