"""Walks every form, verb, API post and kind of document, and fails for one that lacks its guard."""

import re
from contextlib import contextmanager

import pytest
from django.contrib import admin
from django.db import connection, transaction
from django.urls import reverse

from agencies.core.audit.running import audit
from agencies.core.models.notices import NOTICE_KINDS
from agencies.core.notices.withdrawing import withdraw_notice
from agencies.core.outdated import moved_results
from agencies.core.web import as_seen
from agencies.models import Agency, Notice, User, Utility
from tests.forms import PageForm
from tests.helpers import drawing_under_lock, person, signed_in
from tests.portal.test_documents import NOT_IN_THE_EXAMPLES
from tests.portal.test_routes import MODELS, ROUTES, all_routes

pytestmark = pytest.mark.usefixtures("examples", "no_sidebar")
STALE = re.compile("after you opened the page")
# These show no stored figure that a post could act on. The editor has a checksum of its own.
NOTHING_TO_SEE = {"account", "agencies:notice", "fees:estimate", "admin:schedules_version_edit"}


@contextmanager
def writes():
    found = []

    def note(execute, sql, *rest):
        if re.match(r'(INSERT INTO|UPDATE|DELETE FROM) "(?!cache"|django_session")', sql):
            found.append(sql[:80])
        return execute(sql, *rest)

    with connection.execute_wrapper(note):
        yield found


def check(client, url, name):
    """Returns whether the page has a form."""
    form = PageForm(client, url)
    if form.data is None:
        return False
    assert len(form.data["csrfmiddlewaretoken"][0]) == 64, f"{url} has no one-time key"
    if name in NOTHING_TO_SEE or name.endswith("_add"):
        return True
    assert as_seen.FIELD in form.data, f"{url} does not say what it showed"
    shown = as_seen.seen({as_seen.FIELD: form.data[as_seen.FIELD][0]}, None)
    if isinstance(shown, dict):
        other = {key: dict.fromkeys(values, "another value") for key, values in shown.items()}
    else:
        other = [*shown, "Total: $30,339.25"]
    undone = transaction.atomic()
    undone._from_testcase = True
    with undone, drawing_under_lock() as drawn:
        with writes() as done:
            answer = form.send(follow=True, finish="1", _seen=as_seen.fingerprint(other))
        assert STALE.search(answer.text), f"{url} takes a stale page"
        assert not done or name.endswith(("_withdraw", "_approve")), url  # Those rehearse, and roll back.
        answer = form.send()
        assert answer.status_code < 500 and not STALE.search(answer.text), f"{url} is stale at once"
        if answer.status_code == 302 and not name.endswith("_delete"):
            with writes() as done:
                assert form.send()["Location"] == answer["Location"]
            assert not done, f"{url} was done twice"
        transaction.set_rollback(True)
    assert not drawn, f"{url} draws a PDF under the lock"
    return True


@pytest.mark.parametrize("label", [label for label in MODELS if hasattr(MODELS[label], "utility_path")])
def test_admin_forms_and_verbs(label, monkeypatch):
    monkeypatch.setattr(
        "agencies.core.admin.outdated.newly_moved", lambda utility: []
    )  # Slow, and tried elsewhere.
    model, page = MODELS[label], admin.site._registry[MODELS[label]]
    staff = signed_in(User.objects.create_superuser("walker@example.org"))
    request, prefix = staff.get("/account/").wsgi_request, f"admin:{label.replace('.', '_')}_"
    latest = model.objects.order_by("-pk")[: 30 if page.verbs() else 1]
    records = [page.get_object(request, str(each.pk)) for each in latest]
    for name, verb in page.verbs().items():
        targets = Utility.objects.order_by("pk") if verb.on_list else records
        if verb.action != "inspect" and (target := next(filter(verb.when, targets), None)):
            url = f"{page.url(name)}?for={target.code}" if verb.on_list else page.url(name, target.pk)
            check(staff, url, prefix + name)
    if not page.frozen:
        url = page.url("change", records[0].pk)
        if "_save" in staff.get(url).text:
            assert check(staff, url, f"{prefix}change")
        check(staff, page.url("delete", records[0].pk), f"{prefix}delete")


def test_portal_forms():
    found = 0
    for name, route in ROUTES.items():
        url, owner = route.find(name)
        if isinstance(owner, Agency) and not name.startswith("api:"):
            found += check(signed_in(person(owner.utility, owner.role, owner)), url, name)
    assert found >= 8


def test_every_api_post_goes_through_the_guard():
    """The guard knows an API view by its class. tests/agencies/test_once.py tries it."""
    views = [pattern.callback for name, pattern in all_routes().items() if name.startswith("api:")]
    assert len(views) > 100 and all(hasattr(view, "cls") for view in views)


@pytest.mark.parametrize("kind", sorted(NOTICE_KINDS.by_name().keys() - {"withdrawal"}))
def test_every_kind_of_document_can_be_withdrawn(kind):
    NOT_IN_THE_EXAMPLES.get(kind, lambda: None)()
    notice = Notice.objects.filter(Notice.released(), kind=kind, correction=None).order_by("pk").last()
    letter, utility = withdraw_notice(notice, "It was sent in error."), notice.utility
    assert "It was sent in error." in letter.letter.summary and notice.reference in letter.letter.summary
    assert letter.mails.exists() or not notice.mails.exists()
    staff = signed_in(person(utility, "staff"))
    assert (
        f"Withdrawn by {letter}" in staff.get(reverse("admin:agencies_notice_change", args=[notice.pk])).text
    )
    assert staff.get("/admin/").status_code == 200
    assert not notice.agency or staff.get(notice.agency.get_absolute_url()).status_code == 200
    assert [moved for moved in moved_results(utility) if "could not be checked" in moved.reason] == []
    assert list(audit(utility)) == []
