import re

import pytest
from allauth.mfa.totp.internal.auth import (
    TOTP,
    format_hotp_value,
    generate_totp_secret,
    hotp_value,
    yield_hotp_counters_from_time,
)
from django.test import Client

from agencies.core.notices.mail import send_due_mail
from agencies.models import Mail, Membership, User
from tests.helpers import PASSWORD, person, signed_in


def sign_in(email, password=PASSWORD, client=None):
    client = client or Client()
    client.last = client.post("/accounts/login/", {"login": email, "password": password})
    return client


def is_in(client):
    return client.get("/account/").status_code == 200


def set_password_from(mail, password):
    client = Client()
    form = client.get(re.search(r"http://[^/]+(/\S+)", mail.body)[1], follow=True)
    client.last = client.post(form.request["PATH_INFO"], {"password1": password, "password2": password})
    return client


def test_an_invitation_leads_to_a_password_and_its_link_works_once(utility, mailoutbox):
    administrator = signed_in(person(utility, "administrator"))
    administrator.post("/admin/agencies/membership/invite/", {"email": "New@Example.org", "role": "auditor"})
    assert (
        b"/password/reset/key/"
        not in administrator.get(f"/admin/agencies/mail/{Mail.objects.get().pk}/change/").content
    )
    send_due_mail()
    assert is_in(set_password_from(mailoutbox[0], "a first made-up password"))
    again = set_password_from(mailoutbox[0], "a second made-up password")
    assert b"This link no longer works" in again.last.content and not is_in(again)
    assert is_in(sign_in("NEW@example.org", "a first made-up password"))
    assert Mail.objects.get().body == ""


def test_only_an_administrator_invites_and_a_customer_needs_an_agency(utility):
    invitation = ("/admin/agencies/membership/invite/", {"email": "new@example.org", "role": "customer"})
    assert signed_in(person(utility, "staff")).post(*invitation).status_code == 403
    assert b"Choose the customer" in signed_in(person(utility, "administrator")).post(*invitation).content
    assert not User.objects.filter(email="new@example.org").exists()


def test_password_reset_and_no_sign_up(utility, client, mailoutbox):
    user = person(utility, "staff")
    for email in ("nobody@example.org", user.email):
        client.post("/accounts/password/reset/", {"email": email})
    (mail,) = mailoutbox
    set_password_from(mail, "another made-up password")
    assert is_in(sign_in(user.email, "another made-up password"))
    assert client.get("/accounts/signup/").status_code == 404


def test_a_reset_link_is_no_way_round_the_second_factor(utility, client, mailoutbox):
    user = person(utility, "staff")
    TOTP.activate(user, generate_totp_secret())
    client.post("/accounts/password/reset/", {"email": user.email})
    after = set_password_from(mailoutbox[0], "another made-up password")
    assert after.last["Location"] == "/accounts/2fa/authenticate/" and not is_in(after)


def test_sign_in_is_throttled_and_the_admin_has_no_way_round(utility, client):
    user = person(utility, "staff")
    for _ in range(5):
        sign_in(user.email, "wrong")
    assert b"Too many failed login attempts" in sign_in(user.email).last.content
    client.post("/admin/login/", {"username": user.email, "password": PASSWORD})
    assert not is_in(client)


def test_a_utility_can_require_a_second_factor_of_its_staff(utility):
    user = person(utility, "staff")
    utility.require_totp = True
    utility.save()
    client = sign_in(user.email)
    assert {client.get(url)["Location"] for url in ("/admin/", "/api/v1/agencies/")} == {
        "/accounts/2fa/totp/activate/"
    }
    client.post("/accounts/reauthenticate/", {"password": PASSWORD})
    secret = client.get("/accounts/2fa/totp/activate/").context["form"].secret
    code = format_hotp_value(hotp_value(secret, next(yield_hotp_counters_from_time())))
    client.post("/accounts/2fa/totp/activate/", {"code": code})
    assert client.get("/admin/").status_code == 200
    for page in ("totp/deactivate", "recovery-codes", "recovery-codes/generate", "reauthenticate"):
        assert client.get(f"/accounts/2fa/{page}/").status_code == 200
        assert "/accounts/login/" in Client().get(f"/accounts/2fa/{page}/")["Location"]
    spare = client.get("/accounts/2fa/recovery-codes/download/").content.decode().split()[0]
    second = sign_in(user.email)
    assert not is_in(second)
    second.post("/accounts/2fa/authenticate/", {"code": spare})
    assert is_in(second)


@pytest.mark.parametrize("demo", [True, False])
def test_the_demos_accounts_work_in_the_demo_alone(utility, settings, demo):
    user = User.objects.create_user("staff@example.org", PASSWORD, is_example=True)
    Membership.objects.create(utility=utility, user=user, role="staff")
    earlier = sign_in(user.email)
    settings.DEMO = demo
    assert is_in(sign_in(user.email)) == is_in(earlier) == demo
