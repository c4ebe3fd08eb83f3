from allauth.account.forms import default_token_generator
from allauth.account.utils import user_pk_to_url_str
from allauth.mfa.models import Authenticator
from django.conf import settings
from django.db import transaction
from django.urls import reverse
from django.utils import timezone

from agencies.core.errors import Refused
from agencies.core.notices.mail import absolute, queue_mail
from agencies.models import Agency, Membership, User, Utility


@transaction.atomic
def invite(
    utility: Utility, email: str, role: str, agency: Agency | None = None, name: str = ""
) -> Membership:
    """Gives the person a role, and an account if they have none."""
    user = User.objects.filter(email=email.lower()).first() or User.objects.create_user(email, name=name)
    _require_open(user)
    membership = Membership(utility=utility, user=user, role=role, agency=agency)
    membership.full_clean()
    membership.save()
    send_invitation(membership)
    return membership


def _require_open(user: User) -> None:
    if not user.is_active:
        raise Refused(
            f"The account of {user} is closed. "
            "An owner of the installation can open it again, under Settings > Users."
        )
    if not user.is_admitted:
        raise Refused(f"{user} is one of the demo's accounts, which work nowhere else. Use another address.")


def send_invitation(membership: Membership) -> None:
    user, utility = membership.user, membership.utility
    _require_open(user)
    if user.has_usable_password():
        how = f"Sign in with the password that you already have:\n{absolute(reverse('account_login'))}"
    else:
        keys = {"uidb36": user_pk_to_url_str(user), "key": default_token_generator.make_token(user)}
        link = absolute(reverse("account_reset_password_from_key", kwargs=keys))
        how = f"Choose your password within {settings.PASSWORD_RESET_TIMEOUT // 86400} days:\n{link}"
    place = f" for {membership.agency}" if membership.agency else ""
    body = f"{utility} invites you to its portal. Your role: {membership.get_role_display()}{place}.\n\n{how}"
    key = f"invitation:{membership.pk}:{timezone.now().isoformat()}"
    queue_mail(utility, key, [user.email], f"Invitation from {utility}", body, confidential=True)


def require_removable(membership: Membership) -> None:
    if membership.user.is_superuser and membership.user.is_active:
        raise Refused(
            f"{membership.user} owns the installation, and would keep full access without this role. "
            "An owner must first untick “Owner of the installation”, under Settings > Users."
        )


@transaction.atomic
def remove_role(membership: Membership) -> None:
    """With a person's last role go their sessions and tokens, so that a later role does not revive them."""
    require_removable(membership)
    membership.delete()
    if not membership.user.memberships.exists():
        membership.user.revoke_access()


@transaction.atomic
def remove_second_factor(user: User) -> None:
    """Whoever has the lost phone may be signed in on it, so sessions and tokens end too."""
    Authenticator.objects.filter(user=user).delete()
    user.revoke_access()
