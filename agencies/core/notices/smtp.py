"""Talking to an SMTP server, and reading what its failures mean."""

import re
import smtplib
from enum import Enum, auto
from typing import Any

from django.core.mail.backends import smtp

# Seconds to wait where RFC 5321 names no time: for the connection to be made, and for the reply to QUIT.
BRIEFLY = 30
# The enhanced status code (RFC 3463) that a reply's text may begin with.
ENHANCED = re.compile(r"\s*([45]\.\d{1,3}\.\d{1,3})\b")
SIGN_IN_NEEDED = (530, 534, 535, 538)
# The sender's address, the sender's quota, and the right to send as that address.
ABOUT_THE_SENDER = ("5.1.7", "5.1.8", "5.4.5", "5.7.60")
ABOUT_THE_SENDER_IN_WORDS = re.compile(
    r"relay|rcpthosts|authenticat|sender|blocked|blacklist|blocklist", re.I
)
TOO_LARGE = ("5.2.3", "5.3.4")


class Failure(Enum):
    PASSING = auto()  # It may go later.
    BLOCKED = auto()  # The server refuses this installation, until someone mends that.
    FINAL = auto()  # The server refuses this address or this message.
    UNCONFIRMED = auto()  # The server was given the message, and did not say whether it took it.


class _Patient(smtplib.SMTP):
    """Waits `timeout` for each reply, and twice that for a message to be accepted (RFC 5321, 4.5.3.2)."""

    handed_over = False

    def _get_socket(self, host: str, port: int, timeout: float) -> Any:
        connected = super()._get_socket(host, port, min(timeout, BRIEFLY))  # type: ignore[misc]
        connected.settimeout(timeout)
        return connected

    def getreply(self) -> tuple[int, bytes]:
        code, text = super().getreply()
        if code == 354:
            self.handed_over = True
        if self.sock:
            after = min(self.timeout, BRIEFLY) if self.handed_over else self.timeout
            self.sock.settimeout(2 * self.timeout if code == 354 else after)
        return code, text


class _PatientOverTls(_Patient, smtplib.SMTP_SSL):
    pass


class SmtpBackend(smtp.EmailBackend):
    @property
    def connection_class(self) -> type[smtplib.SMTP]:
        return _PatientOverTls if self.use_ssl else _Patient

    def open(self) -> bool | None:
        """It greets the server too, so that one which then falls silent counts as unreachable."""
        if (opened := super().open()) and self.connection:
            self.connection.ehlo_or_helo_if_needed()
        return opened


def failure_to_connect(error: Exception) -> Failure:
    lasting = isinstance(error, smtplib.SMTPNotSupportedError) or getattr(error, "smtp_code", 0) >= 500
    return Failure.BLOCKED if lasting else Failure.PASSING


def failure_to_send(error: Exception, server: Any) -> Failure:
    """A backend that does not say how far it got may have handed the message over."""
    handed_over = getattr(getattr(server, "connection", None), "handed_over", True)
    if isinstance(error, smtplib.SMTPServerDisconnected | TimeoutError):
        return Failure.UNCONFIRMED if handed_over else Failure.PASSING
    if not (reply := _reply(error)):
        return Failure.PASSING
    code, text = reply
    status = found[1] if (found := ENHANCED.match(text)) else ""
    if not 400 <= code < 600:
        return Failure.UNCONFIRMED if handed_over else Failure.PASSING
    if code < 500 or status.startswith("4"):
        return Failure.PASSING
    if code in SIGN_IN_NEEDED or status in ABOUT_THE_SENDER:
        final = False
    elif isinstance(error, smtplib.SMTPRecipientsRefused):
        final = _is_about_the_recipient(code, status, text)
    elif isinstance(error, smtplib.SMTPDataError) and handed_over:
        final = True
    else:
        final = status in TOO_LARGE or (code == 552 and not status)
    return Failure.FINAL if final else Failure.BLOCKED


def _is_about_the_recipient(code: int, status: str, text: str) -> bool:
    """The enhanced code decides. Without a telling one, the reply's code and words do."""
    if status.startswith(("5.1.", "5.2.")) or status in (*TOO_LARGE, "5.4.1", "5.4.4"):
        return True
    if status.startswith(("5.3.", "5.7.")):
        return False
    return code in (501, 504, 550, 551, 552, 553, 556) and not ABOUT_THE_SENDER_IN_WORDS.search(text)


def _reply(error: Exception) -> tuple[int, str] | None:
    text: bytes | str
    if isinstance(error, smtplib.SMTPRecipientsRefused) and error.recipients:
        code, text = next(iter(error.recipients.values()))
    elif isinstance(error, smtplib.SMTPResponseException):
        code, text = error.smtp_code, error.smtp_error
    else:
        return None
    return code, text.decode(errors="replace") if isinstance(text, bytes) else text


def in_words(error: Exception) -> str:
    """Returns the server's own reply, or else the error."""
    reply = _reply(error)
    text = f"{reply[0]} {reply[1]}" if reply else f"{type(error).__name__}: {error}"
    return " ".join(text.replace("\0", " ").split())
