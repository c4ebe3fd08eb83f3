from allauth.account.forms import default_token_generator
from allauth.account.utils import user_pk_to_url_str
from django.conf import settings
from django.db import transaction
from django.urls import reverse
from django.utils import timezone

from agencies.core.notices.mail import absolute, queue_mail
from agencies.models import Agency, Membership, User, Utility


@transaction.atomic
def invite(
    utility: Utility, email: str, role: str, agency: Agency | None = None, name: str = ""
) -> Membership:
    """Gives the person a role, and an account if they have none."""
    user = User.objects.filter(email=email.lower()).first() or User.objects.create_user(email, name=name)
    membership = Membership(utility=utility, user=user, role=role, agency=agency)
    membership.full_clean()
    membership.save()
    send_invitation(membership)
    return membership


def send_invitation(membership: Membership) -> None:
    user, utility = membership.user, membership.utility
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
