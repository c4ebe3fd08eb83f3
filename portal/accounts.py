"""Sign-in: by invitation only, with a second factor where a utility requires it."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import knox.auth
from allauth.account.adapter import DefaultAccountAdapter
from allauth.account.auth_backends import AuthenticationBackend
from allauth.mfa.utils import is_mfa_enabled
from django.conf import settings
from django.contrib import messages
from django.contrib.sites.shortcuts import get_current_site
from django.core.cache import caches
from django.http import HttpRequest
from django.utils import timezone
from knox.models import AuthToken
from rest_framework.exceptions import AuthenticationFailed
from rest_framework.throttling import UserRateThrottle

from agencies.core.access import STAFF_ROLES
from agencies.core.notices.mail import send_or_queue
from agencies.models import User, Utility


@contextmanager
def telling_of_tokens(request: Any, user: User) -> Iterator[None]:
    """Says how many of the person's API tokens the enclosed change has revoked."""
    held = AuthToken.objects.filter(user=user).count()
    yield
    if held:
        messages.warning(request, f"API tokens revoked: {held}. Make new ones on your account page.")


class AccountAdapter(DefaultAccountAdapter):
    def is_open_for_signup(self, request: HttpRequest) -> bool:
        return False

    def send_mail(self, template_prefix: str, email: str, context: dict[str, Any]) -> None:
        """A reset link goes out at once or, if the mail server is down, waits with the other mail."""
        user = User.objects.get(email=email.lower())
        if not (utility := Utility.objects.restrict(user).first()):
            return super().send_mail(template_prefix, email, context)
        site = {"current_site": get_current_site(self.request), "request": self.request, "email": email}
        message = self.render_mail(template_prefix, email, site | context)
        send_or_queue(utility, f"account:{timezone.now().isoformat()}", message)

    def set_password(self, user: Any, password: str) -> None:
        with telling_of_tokens(self.request, user):
            super().set_password(user, password)

    def add_message(
        self, request: HttpRequest, level: int, message_template: str = "", *args: Any, **options: Any
    ) -> None:
        """The page that follows a sign-in shows that it worked."""
        if message_template != "account/messages/logged_in.txt":
            super().add_message(request, level, message_template, *args, **options)


def is_admitted(user: Any) -> bool:
    return bool(user.is_admitted)


class EmailBackend(AuthenticationBackend):
    def user_can_authenticate(self, user: Any) -> bool:
        return is_admitted(user)


def lacks_second_factor(user: User) -> bool:
    if not user.is_staff:
        return False
    strict = Utility.objects.filter(require_totp=True)
    if not user.is_superuser:
        strict = strict.filter(pk__in=user.access.utilities(STAFF_ROLES["inspect"]))
    return strict.exists() and not is_mfa_enabled(user)


class TokenAuthentication(knox.auth.TokenAuthentication):
    def authenticate_credentials(self, token: bytes) -> Any:
        try:
            return super().authenticate_credentials(token)
        except AuthenticationFailed as error:
            if error.detail != "Invalid token.":
                raise
            raise AuthenticationFailed(
                "Invalid token. A token ends when it expires or is revoked, and when its holder's password "
                "or second factor changes. Make a new one on your account page."
            ) from None

    def validate_user(self, auth_token: Any) -> Any:
        if not is_admitted(auth_token.user):
            raise AuthenticationFailed("This account is closed.")
        if lacks_second_factor(auth_token.user):
            raise AuthenticationFailed("Your utility requires two-factor sign-in: set it up in the portal.")
        return super().validate_user(auth_token)


class ApiThrottle(UserRateThrottle):
    """For each user or, without a sign-in, each address."""

    def __init__(self) -> None:
        super().__init__()
        self.cache = caches["throttles"]

    def get_rate(self) -> str | None:
        return f"{settings.API_REQUESTS_A_MINUTE}/min" if settings.API_REQUESTS_A_MINUTE else None
