"""A mail server, and a TCP proxy that can be cut. Both listen on loopback, at a free port."""

import email
import email.policy
import select
import socket
import time
from asyncio import sleep
from contextlib import suppress
from threading import Thread

from aiosmtpd.controller import Controller
from aiosmtpd.smtp import MISSING

LOOPBACK = "127.0.0.1"


def free_port():
    with socket.create_server((LOOPBACK, 0)) as listener:
        return listener.getsockname()[1]


class Mailbox:
    """While `holding`, it keeps each message but does not yet say so to the sender.

    `replies` holds what it answers in place of 250, by command and recipient, which is None for MAIL.
    """

    HANG_UP = "It drops the connection, and after DATA keeps the message."

    def __init__(self):
        self.messages, self.holding, self.port = [], False, free_port()
        self.replies = {}
        self.server = Controller(self, LOOPBACK, self.port, server_hostname="localhost", ready_timeout=60)
        self.server.start()

    def _refusal(self, server, command, address):
        if (reply := self.replies.get((command, address))) == self.HANG_UP:
            server.transport.abort()
        return reply

    async def handle_MAIL(self, server, session, envelope, address, options):
        return self._refusal(server, "MAIL", None) or MISSING

    async def handle_RCPT(self, server, session, envelope, address, options):
        return self._refusal(server, "RCPT", address) or MISSING

    async def handle_DATA(self, server, session, envelope):
        if self.replies.get(("DATA", envelope.rcpt_tos[0])) in (None, self.HANG_UP):
            self.messages.append(email.message_from_bytes(envelope.content, policy=email.policy.default))
        if refusal := self._refusal(server, "DATA", envelope.rcpt_tos[0]):
            return refusal
        while self.holding:
            await sleep(0.05)
        return "250 OK"

    def close(self):
        self.server.stop()


class Proxy:
    """`state` is "open", "cut" (connections are dropped) or "silent" (they carry nothing, then drop)."""

    def __init__(self, host, port):
        self.target, self.state = (host, port), "open"
        self.listener = socket.create_server((LOOPBACK, 0))
        self.listener.settimeout(0.1)
        self.port = self.listener.getsockname()[1]
        Thread(target=self._accept, daemon=True).start()

    def _accept(self):
        with self.listener:
            while self.state != "closed":
                with suppress(TimeoutError):
                    Thread(target=self._carry, args=[self.listener.accept()[0]], daemon=True).start()

    def _carry(self, client):
        with client, suppress(OSError), socket.create_connection(self.target) as server:
            other = {client: server, server: client}
            for end in other:
                end.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            while self.state == "open":
                for end in select.select(list(other), [], [], 0.05)[0]:
                    if not (data := end.recv(65536)):
                        return
                    if self.state == "open":
                        other[end].sendall(data)
            while self.state == "silent":
                time.sleep(0.05)

    def close(self):
        self.state = "closed"
