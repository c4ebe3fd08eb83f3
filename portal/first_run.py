"""An empty installation: a link from the server's own console creates its owner and first utility."""

from typing import Any

from django import forms
from django.conf import settings
from django.contrib import messages
from django.contrib.auth import login, password_validation
from django.core import signing
from django.db import transaction
from django.http import Http404, HttpResponse
from django.shortcuts import redirect
from django.urls import reverse

from agencies.core.access import Role
from agencies.core.admin.current import SESSION_KEY
from agencies.core.documents.blocks import Text
from agencies.core.notices.mail import absolute
from agencies.core.switches import FeaturesInput
from agencies.core.web.pages import attempt, bound, page
from agencies.models import Membership, User, Utility

LINK_SECONDS = 24 * 3600


def has_owner() -> bool:
    return User.objects.owners().exists()


def _accounts() -> int:
    """Counts the accounts. A link holds this count and its use adds one, so it works only once."""
    return User.objects.filter(is_example=False).count()


def setup_link() -> str:
    return absolute(reverse("setup", args=[signing.dumps(_accounts(), salt=__name__)]))


class SetupForm(forms.Form):
    email = forms.EmailField(
        label="Your email", max_length=254, widget=forms.EmailInput({"autocomplete": "username"})
    )
    password = forms.CharField(
        widget=forms.PasswordInput({"autocomplete": "new-password"}),
        strip=False,
        validators=[password_validation.validate_password],
        help_text="At least 12 characters.",
    )
    name = forms.CharField(label="Your utility's name", max_length=200)
    code = forms.SlugField(
        label="A short code for it", max_length=50, help_text="For commands and addresses."
    )
    features = FeaturesInput(
        label="What does your utility do?",
        required=False,
        help_text="You will see only these, and can change them later. With none ticked, you get all.",
    )
    unit = Utility._meta.get_field("unit").formfield(label="In which unit do you count water?")

    def __init__(self, **options: Any) -> None:
        """Someone who has imported their utility already need not name it again."""
        super().__init__(**options)
        if imported := list(Utility.objects.filter(example_note="").values_list("code", "name")):
            del self.fields["name"], self.fields["features"], self.fields["unit"]
            self.fields["code"] = forms.ChoiceField(label="Your utility", choices=imported)

    def clean_email(self) -> str:
        if User.objects.filter(email=self.cleaned_data["email"].lower()).exists():
            raise forms.ValidationError("This address has an account already. Use another.")
        return str(self.cleaned_data["email"])


def create_owner(
    email: str, password: str, code: str, name: str = "", features: str | None = None, unit: str = ""
) -> Membership:
    """A utility that was imported before there was an owner is taken as it is."""
    utility = Utility.objects.filter(code__iexact=code).first() or Utility.objects.create(
        code=code, name=name, features=features, unit=unit
    )
    owner = User.objects.create_superuser(email, password)
    return Membership.objects.create(utility=utility, user=owner, role=Role.ADMINISTRATOR)


@transaction.atomic
def setup(request: Any, key: str) -> HttpResponse:
    try:
        accounts = signing.loads(key, salt=__name__, max_age=LINK_SECONDS)
    except signing.BadSignature:
        raise Http404 from None
    User.objects.lock_owners()
    if has_owner() or accounts != _accounts():
        messages.warning(request, "That set-up link no longer works. Sign in, or run `zanjero setup` again.")
        return redirect("account_login")
    form = SetupForm(**bound(request))
    if membership := attempt(form, lambda: create_owner(**form.cleaned_data)):
        login(request, membership.user, settings.AUTHENTICATION_BACKENDS[0])
        request.session[SESSION_KEY] = membership.utility_id
        return redirect("admin:index")
    about = Text("You will own this installation: you can add utilities to it, and invite their people.")
    return page(request, "Set up Zanjero", [about], form=form, submit="Set up")
