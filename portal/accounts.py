"""Sign-in: by invitation only, with a second factor where a utility requires it."""

from typing import Any

import knox.auth
from allauth.account.adapter import DefaultAccountAdapter
from allauth.account.auth_backends import AuthenticationBackend
from allauth.mfa.utils import is_mfa_enabled
from django.conf import settings
from django.core.cache import caches
from django.http import HttpRequest
from django.utils import timezone
from rest_framework.exceptions import AuthenticationFailed
from rest_framework.throttling import UserRateThrottle

from agencies.core.access import STAFF_ROLES
from agencies.core.notices.mail import queue_mail
from agencies.models import User, Utility


class AccountAdapter(DefaultAccountAdapter):
    def is_open_for_signup(self, request: HttpRequest) -> bool:
        return False

    def send_mail(self, template_prefix: str, email: str, context: dict[str, Any]) -> None:
        """A reset link goes out at once or, if the mail server is down, waits with the other mail."""
        try:
            super().send_mail(template_prefix, email, context)
        except OSError:
            theirs = Utility.objects.restrict(User.objects.get(email=email.lower()))
            if not (utility := theirs.first()):
                raise
            site = {"current_site": {"name": utility.name, "domain": settings.SITE_HOST}}
            mail = self.render_mail(template_prefix, email, site | context)
            key = f"account:{timezone.now().isoformat()}"
            queue_mail(utility, key, [email], mail.subject, mail.body, confidential=True)

    def add_message(
        self, request: HttpRequest, level: int, message_template: str = "", *args: Any, **options: Any
    ) -> None:
        """The page that follows a sign-in shows that it worked."""
        if message_template != "account/messages/logged_in.txt":
            super().add_message(request, level, message_template, *args, **options)


def is_admitted(user: Any) -> bool:
    """The demo's accounts work in the demo alone."""
    return bool(user.is_active and (settings.DEMO or not user.is_example))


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
