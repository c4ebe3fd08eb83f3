"""Each kind of document in the examples can be sent again from its page."""

import hashlib

from agencies.core.notices.mail import send_due_mail
from agencies.models import Notice, User
from tariffs.recycled.models import Watermaster
from tests.helpers import signed_in


def test_each_kind_is_sent_again_as_it_was_issued(examples, mailoutbox):
    owner, offered = signed_in(User.objects.create_superuser("sender@example.org")), {}
    for kind, notice in {each.kind: each for each in Notice.objects.filter(Notice.released())}.items():
        url = f"/admin/agencies/notice/{notice.pk}/send-again/"
        to = offered[kind] = owner.get(url).context["form"].initial["to"]
        assert to or not notice.agency, kind
        chosen = {"to": to} if to else {"other": "reader@example.org"}
        assert owner.post(url, chosen | {"reason": "Asked for."}).status_code == 302, kind
        assert send_due_mail() == max(len(to), 1), kind
        assert hashlib.sha256(mailoutbox[-1].attachments[0][1]).hexdigest() == notice.checksum, kind
    assert offered["watermaster-report"] == [Watermaster.objects.get().email]
