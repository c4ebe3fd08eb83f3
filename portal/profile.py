"""The account page: password, second factor, API tokens and the calendar feed's address."""

from typing import Any

from allauth.mfa.totp.views import ActivateTOTPView, DeactivateTOTPView
from django.contrib import messages
from django.contrib.auth import update_session_auth_hash
from django.contrib.auth.decorators import login_required
from django.db import transaction
from django.http import HttpResponse
from django.shortcuts import redirect
from django.views.decorators.cache import never_cache
from django.views.generic import FormView
from knox.models import AuthToken

from agencies.core.models.people import new_feed_key
from agencies.core.web.once import show_on_repeat
from agencies.core.web.pages import page
from portal.accounts import telling_of_tokens


@never_cache
@login_required
def account(request: Any) -> HttpResponse:
    user, token = request.user, None
    tokens = AuthToken.objects.filter(user=user).order_by("created")
    if "new_token" in request.POST:
        token = AuthToken.objects.create(user)[1]
    elif "revoke" in request.POST:
        tokens.filter(token_key=request.POST["revoke"]).delete()
        messages.success(request, "The token no longer works.")
        return redirect("account")
    elif "new_feed" in request.POST:
        user.feed_key = new_feed_key()
        user.save(update_fields=["feed_key"])
        messages.success(request, "Your feed has a new address, which is on the calendar page.")
        return redirect("account")
    roles = user.memberships.select_related("utility", "agency")
    response = page(
        request, "Your account", template="portal/account.html", tokens=tokens, token=token, roles=roles
    )
    made = "That token was made already, and is shown only once. If you lack it, revoke it and make another."
    return show_on_repeat(response, "account", made) if token else response


class ChangingFactor(FormView[Any]):
    """A change of second factor revokes the person's tokens, and ends every session but this one."""

    def form_valid(self, form: Any) -> HttpResponse:
        user: Any = self.request.user
        with telling_of_tokens(self.request, user), transaction.atomic():
            response = super().form_valid(form)
            user.revoke_access()
            update_session_auth_hash(self.request, user)
        messages.info(self.request, "You are signed out of every other browser.")
        return response


class ActivateFactor(ChangingFactor, ActivateTOTPView):
    pass


class DeactivateFactor(ChangingFactor, DeactivateTOTPView):
    pass
