import secrets
from functools import cached_property
from typing import Any, ClassVar

from allauth.mfa.models import Authenticator
from django.conf import settings
from django.contrib.auth.base_user import AbstractBaseUser, BaseUserManager
from django.contrib.contenttypes.models import ContentType
from django.core.exceptions import ValidationError
from django.db import models, transaction
from knox.models import AuthToken

from agencies.core.access import STAFF_ROLES, Access, Role
from agencies.core.models.base import Record
from agencies.core.models.utilities import Agency


def new_feed_key() -> str:
    return secrets.token_urlsafe(24)


class UserManager(BaseUserManager["User"]):
    def get_by_natural_key(self, email: str | None) -> "User":
        return self.get(email=(email or "").lower())

    def create_user(self, email: str, password: str | None = None, **fields: Any) -> "User":
        user = self.model(email=email.lower(), **fields)
        user.set_password(password)
        user.save()
        return user

    def create_superuser(self, email: str, password: str | None = None, **fields: Any) -> "User":
        return self.create_user(email, password, is_superuser=True, **fields)

    def owners(self) -> models.QuerySet["User"]:
        """Returns the owners of the installation whose accounts are open."""
        return self.filter(is_superuser=True, is_active=True, is_example=False)

    def lock_owners(self) -> None:
        """Makes changes of owner take turns. The model's own row is locked, as there may be no user yet."""
        kind = ContentType.objects.get_for_model(self.model)
        list(ContentType.objects.select_for_update(no_key=True).filter(pk=kind.pk))


class User(AbstractBaseUser):
    """A person. What they may do comes from their memberships, never from Django's permissions."""

    USERNAME_FIELD = EMAIL_FIELD = "email"

    email = models.EmailField(unique=True)
    name = models.CharField(max_length=200, blank=True)
    is_active = models.BooleanField("active", default=True)
    is_superuser = models.BooleanField(
        "owner of the installation", default=False, help_text="Adds utilities, and administers all of them."
    )
    is_example = models.BooleanField(default=False, editable=False)
    feed_key = models.CharField(max_length=64, default=new_feed_key, unique=True, editable=False)
    # A session works only while this is what it was at sign-in.
    session_stamp = models.CharField(max_length=32, default="", editable=False)

    objects: ClassVar[UserManager] = UserManager()

    class Meta:
        ordering = ["email"]

    def save(self, *args: Any, **options: Any) -> None:
        """No session or token outlives a password, or comes back when a closed account is opened again."""
        ends = not self._state.adding and (getattr(self, "_password", None) is not None or not self.is_active)
        with transaction.atomic():
            super().save(*args, **options)
            if ends:
                self.revoke_access()

    def clean(self) -> None:
        super().clean()
        if self.is_active and self.is_superuser:
            return
        with transaction.atomic():
            User.objects.lock_owners()
            owners = [
                owner for owner in User.objects.owners() if owner == self or owner.has_usable_password()
            ]
        if owners == [self]:
            raise ValidationError(
                f"{self} is the only owner of the installation who can sign in. "
                "First make an owner of someone else who has chosen a password."
            )

    def revoke_access(self) -> None:
        """Ends every session, and revokes every API token."""
        self.session_stamp = secrets.token_hex(16)
        User.objects.filter(pk=self.pk).update(session_stamp=self.session_stamp)
        AuthToken.objects.filter(user=self).delete()

    def _get_session_auth_hash(self, secret: str | None = None) -> str:
        """It names the second factor, so a session that began without that factor does not match."""
        factor = Authenticator.objects.filter(user=self, type=Authenticator.Type.TOTP)
        password = super()._get_session_auth_hash(secret)  # type: ignore[misc]
        return ":".join(filter(None, [password, self.session_stamp, *(str(each.pk) for each in factor)]))

    @property
    def is_admitted(self) -> bool:
        """Says whether the person may sign in. The demo's accounts work in the demo alone."""
        return self.is_active and (settings.DEMO or not self.is_example)

    @cached_property
    def access(self) -> Access:
        return Access(list(self.memberships.values_list("utility", "role", "agency")))

    @property
    def is_staff(self) -> bool:
        return self.is_superuser or bool(self.access.utilities(STAFF_ROLES["inspect"]))

    def get_full_name(self) -> str:
        return self.name or self.email

    get_short_name = get_full_name

    def has_perm(self, *_: object) -> bool:
        return self.is_active and self.is_superuser

    has_module_perms = has_perm


class Membership(Record):
    administered = True

    user = models.ForeignKey(User, models.PROTECT, related_name="memberships")
    role = models.CharField(max_length=16, choices=Role)
    agency = models.ForeignKey(
        Agency, models.PROTECT, null=True, blank=True, help_text="For customer and association users."
    )

    class Meta:
        ordering = ["user__email"]
        verbose_name = "person"
        verbose_name_plural = "people"

    def __str__(self) -> str:
        return f"{self.user}, {self.get_role_display().lower()}"

    def prepare(self) -> None:
        super().prepare()
        if self.role in STAFF_ROLES["inspect"]:
            if self.agency:
                raise ValidationError({"agency": "The utility's own people belong to no agency."})
        elif not self.agency or self.agency.role != self.role:
            raise ValidationError({"agency": f"Choose the {self.role} that this person works for."})

    def check_against_others(self) -> None:
        if held := self.others().filter(user=self.user, agency=self.agency).first():
            raise ValidationError(f"{self.user} already has a role here: {held.get_role_display()}.")
