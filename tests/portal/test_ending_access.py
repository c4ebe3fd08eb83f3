"""No session or token outlives the password, factor or role that it rests on, and an owner always remains."""

from concurrent.futures import ThreadPoolExecutor
from importlib import import_module
from threading import Barrier
from unittest import mock
from urllib.parse import urlsplit

import pytest
from allauth.mfa.models import Authenticator
from allauth.mfa.totp.internal import auth as totp
from django.apps import apps
from django.contrib.admin.models import CHANGE, LogEntry
from django.contrib.messages import get_messages
from django.core import signing
from django.core.management import CommandError
from django.db import connections
from django.test import Client
from knox.models import AuthToken

from agencies.models import Mail, Membership, User
from portal import first_run
from tests.helpers import PASSWORD, person, signed_in, zanjero
from tests.portal.test_accounts import is_in, set_password_from, sign_in

NEW = "another made-up password"
PEOPLE, USERS = "/admin/agencies/membership/", "/admin/agencies/user/"
ANSWERS = {"email": "me@example.org", "password": PASSWORD, "name": "Valley", "code": "valley"}


def code(secret):
    return totp.format_hotp_value(totp.hotp_value(secret, next(totp.yield_hotp_counters_from_time())))


def enrol(client):
    client.post("/accounts/reauthenticate/", {"password": PASSWORD})
    secret = client.get("/accounts/2fa/totp/activate/").context["form"].secret
    return client.post("/accounts/2fa/totp/activate/", {"code": code(secret)}, follow=True)


def give_factor(user):
    totp.TOTP.activate(user, secret := totp.generate_totp_secret())
    return secret


def token_of(user):
    return AuthToken.objects.create(user)[1]


def ask(token):
    return Client().get("/api/v1/agencies/", headers={"Authorization": f"Token {token}"})


def works(token):
    return ask(token).status_code == 200


def said(response):
    return " ".join(map(str, get_messages(response.wsgi_request)))


def edit(client, user, **ticked):
    return client.post(f"{USERS}{user.pk}/change/", {"name": "", **ticked}, follow=True)


def at_once(*calls):
    barrier = Barrier(len(calls))

    def run(call):
        try:
            barrier.wait()
            return call()
        finally:
            connections.close_all()

    with ThreadPoolExecutor(len(calls)) as pool:
        return list(pool.map(run, calls))


@pytest.fixture
def user(utility):
    return person(utility, "staff")


@pytest.fixture
def owner(utility):
    return signed_in(first_run.create_owner("owner@example.org", PASSWORD, utility.code).user)


@pytest.mark.parametrize("required", [True, False])
@pytest.mark.parametrize(
    "page", ["/admin/", "/account/", "/api/v1/agencies/", "/accounts/2fa/recovery-codes/download/"]
)
def test_enrolling_in_one_browser_lets_no_other_in(utility, user, required, page):
    a, b, token = sign_in(user.email), sign_in(user.email), token_of(user)
    utility.require_totp = required
    utility.save()
    assert "API tokens revoked: 1." in enrol(a).text
    assert a.get(page).status_code == 200 and b.get(page).status_code in (302, 401)
    b.post("/account/", {"new_token": ""})
    assert not is_in(b) and not AuthToken.objects.exists()
    assert "password or second factor changes" in ask(token).json()["detail"]


def test_a_session_must_have_passed_the_factor_however_that_came_to_be(user):
    earlier = sign_in(user.email)
    secret = give_factor(user)
    assert not is_in(earlier)
    sign_in(user.email, client=earlier).post("/accounts/2fa/authenticate/", {"code": code(secret)})
    assert is_in(earlier)


def test_switching_the_factor_off_revives_nothing_and_ends_the_rest(user):
    idle, here = sign_in(user.email), sign_in(user.email)
    enrol(here)
    other, token = signed_in(User.objects.get(pk=user.pk)), token_of(user)
    assert is_in(other)
    assert "API tokens revoked: 1." in here.post("/accounts/2fa/totp/deactivate/", follow=True).text
    assert (is_in(here), is_in(idle), is_in(other), works(token)) == (True, False, False, False)


def test_removing_a_lost_phones_factor_ends_sessions_and_tokens(user, owner):
    idle = sign_in(user.email)
    give_factor(user)
    phone, token = signed_in(user), token_of(user)
    answer = owner.post(USERS, {"action": "remove_second_factor", "_selected_action": user.pk}, follow=True)
    assert "signed out everywhere, and their API tokens are revoked" in answer.text
    assert (is_in(phone), is_in(idle), works(token)) == (False, False, False)
    assert is_in(sign_in(user.email)) and is_in(owner)


def test_a_reset_revokes_tokens_and_says_so(user, client, mailoutbox):
    earlier, token = sign_in(user.email), token_of(user)
    client.post("/accounts/password/reset/", {"email": user.email})
    assert works(token)
    assert "API tokens revoked: 1." in said(set_password_from(mailoutbox[0], NEW).last)
    assert not works(token) and not is_in(earlier)


def test_a_change_of_password_keeps_only_the_session_that_made_it(user):
    here, other, token = sign_in(user.email), sign_in(user.email), token_of(user)
    change = {"oldpassword": PASSWORD, "password1": NEW, "password2": NEW}
    assert "API tokens revoked: 1." in here.post("/accounts/password/change/", change, follow=True).text
    assert (is_in(here), is_in(other), works(token)) == (True, False, False)


def test_so_does_the_command_and_a_half_done_sign_in_ends_too(user):
    secret, token = give_factor(user), token_of(user)
    halfway = sign_in(user.email)
    with mock.patch("getpass.getpass", return_value=NEW):
        assert "API tokens revoked" in zanjero("changepassword", user.email)
    halfway.post("/accounts/2fa/authenticate/", {"code": code(secret)})
    assert not works(token) and not is_in(halfway)


def test_a_stronger_hash_or_a_new_name_revokes_nothing(user, owner, settings):
    token = token_of(user)
    settings.PASSWORD_HASHERS = [
        "django.contrib.auth.hashers.ScryptPasswordHasher",
        *settings.PASSWORD_HASHERS,
    ]
    here = sign_in(user.email)
    edit(owner, user, is_active="on", name="A new name")
    assert User.objects.get(pk=user.pk).password.startswith("scrypt") and works(token) and is_in(here)


def test_opening_a_closed_account_revives_nothing(user, owner):
    idle, token = sign_in(user.email), token_of(user)
    assert "API tokens are revoked" in edit(owner, user).text
    edit(owner, user, is_active="on")
    assert not is_in(idle) and not works(token) and is_in(sign_in(user.email))


@pytest.mark.parametrize("ticked", [True, False])
def test_a_later_role_revives_nothing(utility, user, owner, ticked):
    idle, token, pk = sign_in(user.email), token_of(user), user.memberships.get().pk
    bulk = {"action": "delete_selected", "_selected_action": pk}
    owner.post(PEOPLE if ticked else f"{PEOPLE}{pk}/delete/", bulk | {"post": "yes"})
    assert not user.memberships.exists()
    owner.post(f"{PEOPLE}invite/", {"email": user.email, "role": "administrator"})
    assert user.memberships.exists() and not is_in(idle) and not works(token)


def test_a_new_role_at_a_strict_utility_stops_sessions_and_tokens_at_once(utility, user):
    here, token = sign_in(user.email), token_of(user)
    strict = type(utility).objects.create(code="strict", name="Strict", require_totp=True)
    Membership.objects.create(utility=strict, user=user, role="auditor")
    assert not is_in(here) and "requires two-factor" in ask(token).json()["detail"]


@pytest.mark.parametrize("kept", [{"is_active": "on"}, {"is_superuser": "on"}, {}])
@pytest.mark.parametrize("other", [None, {"is_active": False}, {"is_example": True}, {"password": None}])
def test_the_last_owner_who_can_sign_in_stays(owner, kept, other):
    if other:
        User.objects.create_superuser("other@example.org", **{"password": PASSWORD} | other)
    assert "only owner of the installation" in edit(owner, owner.user, **kept).text
    assert owner.user in User.objects.owners() and is_in(owner)


def test_an_owner_can_hand_over(owner, user):
    edit(owner, user, is_active="on", is_superuser="on")
    edit(owner, owner.user)
    assert list(User.objects.owners()) == [user]


@pytest.mark.postgres
def test_two_owners_who_step_down_at_once_leave_one(transactional_db, owner):
    second = signed_in(User.objects.create_superuser("second@example.org", PASSWORD))
    at_once(*(lambda each=each: edit(each, each.user, is_active="on") for each in (owner, second)))
    assert User.objects.owners().count() == 1


def test_the_console_lets_in_an_owner_who_is_locked_out(owner):
    give_factor(owner.user)
    User.objects.update(is_active=False)
    with pytest.raises(CommandError, match=r"no account for typo@example\.org. The owners are: owner@"):
        zanjero("owner", "typo@example.org")
    zanjero("owner", "Owner@example.org")
    assert first_run.has_owner() and Authenticator.objects.exists()
    zanjero("owner", "owner@example.org", "--remove-second-factor")
    assert sign_in("owner@example.org").get(USERS).status_code == 200


def test_a_set_up_link_works_once_even_with_no_owner_left(db):
    link = urlsplit(zanjero("setup").strip()).path
    of_first_release = f"/setup/{signing.dumps('setup', salt='portal.first_run')}/"
    Client().post(link, ANSWERS)
    User.objects.update(is_active=False)
    for used in (link, of_first_release):
        answer = Client().post(used, ANSWERS | {"email": "late@example.org"}, follow=True)
        assert "no longer works" in answer.text and User.objects.count() == 1
    Client().post(urlsplit(zanjero("setup").strip()).path, ANSWERS | {"email": "next@example.org"})
    assert User.objects.owners().get().email == "next@example.org"


def test_two_posts_of_one_link_make_one_owner(transactional_db):
    link = urlsplit(first_run.setup_link()).path
    forms = [ANSWERS | {"email": f"{name}@example.org", "code": name} for name in ("one", "two")]
    at_once(*(lambda form=form: Client().post(link, form) for form in forms))
    assert User.objects.count() == 1


def test_people_does_not_pretend_to_remove_an_owner(utility, user, owner):
    administrator, pk = signed_in(person(utility, "administrator")), owner.user.memberships.get().pk
    both = {"action": "delete_selected", "_selected_action": [pk, user.memberships.get().pk], "post": "yes"}
    for address in (f"{PEOPLE}{pk}/delete/", PEOPLE):
        assert "would keep full access" in administrator.post(address, both, follow=True).text
    assert Membership.objects.count() == 3
    demoted = administrator.post(f"{PEOPLE}{pk}/change/", {"role": "auditor"}, follow=True)
    assert "has full access whatever this role is" in demoted.text
    User.objects.create_superuser("unlisted@example.org")
    assert "also have full access: unlisted@example.org." in administrator.get(PEOPLE).text


def test_people_shows_a_closed_account_and_does_not_invite_it(user, owner):
    assert ">Closed<" not in owner.get(PEOPLE).text
    edit(owner, user)
    assert ">Closed<" in owner.get(PEOPLE).text
    assert "is closed" in owner.post(f"{PEOPLE}{user.memberships.get().pk}/resend/").text
    assert "is closed" in owner.post(f"{PEOPLE}invite/", {"email": user.email, "role": "auditor"}).text
    user.memberships.all().delete()
    assert "is closed" in owner.post(f"{PEOPLE}invite/", {"email": user.email, "role": "auditor"}).text
    assert not Mail.objects.exists() and not user.memberships.exists()


def test_an_upgrade_ends_what_the_first_release_let_live(utility):
    plain, enrolled, closed, lost, gone = people = [person(utility, "staff") for _ in range(5)]
    sessions, tokens = [signed_in(each) for each in people], [token_of(each) for each in people]
    give_factor(enrolled)
    later = token_of(enrolled)
    User.objects.filter(pk=closed.pk).update(is_active=False)
    LogEntry.objects.log_actions(plain.pk, [lost], CHANGE, "Removed two-factor sign-in.")
    gone.memberships.all().delete()
    import_module("agencies.migrations.0002_end_outlived_access").end_outlived_access(apps, None)
    User.objects.update(is_active=True)
    assert [is_in(each) for each in sessions] == [works(each) for each in tokens] == [True, *[False] * 4]
    assert works(later)
