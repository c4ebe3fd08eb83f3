from typing import Any

import unfold.admin
from django import forms
from django.contrib import admin, messages
from django.shortcuts import redirect

from agencies.admin.overview import SearchMixin, overview
from agencies.core.access import Role
from agencies.core.admin.base import RecordAdmin, ScopedInline
from agencies.core.admin.current import choose_utility, current_utility
from agencies.core.admin.verbs import verb
from agencies.core.calendar.planning import plan
from agencies.core.documents.blocks import Block, Heading, Note
from agencies.core.errors import Refused
from agencies.core.models import AgencySpelling
from agencies.models import Agency, Contact, Membership, User, Utility
from agencies.services.people import (
    invite,
    remove_role,
    remove_second_factor,
    require_removable,
    send_invitation,
)

OWNS = "{} owns the installation, and so has full access whatever this role is."


@admin.register(Utility)
class UtilityAdmin(RecordAdmin):
    may_delete = False
    section, order = "Settings", 10
    list_display = ["name", "code", "first_month", "time_zone", "require_totp"]
    list_filter = ["require_totp"]
    search_fields = ["name", "code"]
    readonly_fields = ["calendar_began", "calendar_ran"]

    def _may(self, request: Any, action: Any, record: Any) -> bool:
        return bool(request.user.is_superuser or super()._may(request, action, record))

    def has_add_permission(self, request: Any) -> bool:
        return bool(request.user.is_superuser)

    def save_model(self, request: Any, obj: Utility, form: Any, change: bool) -> None:
        super().save_model(request, obj, form, change)
        if obj.calendar_began and "features" in form.changed_data:
            plan(obj)
        del request.staffed_utilities
        choose_utility(request, pk=obj.pk)


class ContactInline(ScopedInline):
    model = Contact


class SpellingInline(ScopedInline):
    model = AgencySpelling


@admin.register(Agency)
class AgencyAdmin(RecordAdmin, SearchMixin):
    section, order = "Customers", 10
    list_display = ["name", "code", "role", "member"]
    list_filter = ["role", "member"]
    search_fields = ["name", "code"]
    inlines = [ContactInline, SpellingInline]
    searched = 1

    def summary(self, request: Any, agency: Agency) -> list[Block]:
        return [*overview(agency), Heading("Its details")]


@admin.register(Contact)
class ContactAdmin(RecordAdmin):
    section, order, seldom = "Customers", 20, True
    list_display = ["name", "agency", "email", "receives_notices", "invoices", "drought_mail"]
    list_filter = ["agency", "receives_notices"]
    search_fields = ["name", "email", "agency__name"]
    autocomplete_fields = ["agency"]

    @admin.display(boolean=True)
    def invoices(self, contact: Contact) -> bool:
        return contact.receives("invoices")

    @admin.display(boolean=True)
    def drought_mail(self, contact: Contact) -> bool:
        return contact.receives("drought")


class InvitationForm(forms.Form):
    email = forms.EmailField(max_length=254)
    name = forms.CharField(required=False, max_length=200)
    role = forms.ChoiceField(choices=Role, initial=Role.CUSTOMER)
    agency = forms.ModelChoiceField(
        Agency.objects.none(), required=False, help_text="For customer and association users."
    )

    def __init__(self, record: Utility, **options: Any) -> None:
        super().__init__(**options)
        self.fields["agency"].queryset = Agency.objects.filter(utility=record)  # type: ignore[attr-defined]


@admin.register(Membership)
class MembershipAdmin(RecordAdmin):
    may_add = False
    section, order = "Settings", 20
    list_display = ["user", "role", "agency", "account", "user__last_login"]
    list_filter = ["role", "agency"]
    search_fields = ["user__email", "user__name", "agency__name"]
    readonly_fields = ["user"]

    def account(self, membership: Membership) -> str:
        user = membership.user
        if not user.is_admitted:
            return "Closed"
        if user.is_superuser:
            return "Owner of the installation"
        return "Open" if user.has_usable_password() else "Invited"

    def summary(self, request: Any, membership: Membership) -> list[Block]:
        if not membership.user.is_admitted:
            return [
                Note(f"The account of {membership.user} is closed, so this role gives nothing.", "warning")
            ]
        return [Note(OWNS.format(membership.user), "warning")] if membership.user.is_superuser else []

    def save_model(self, request: Any, obj: Membership, form: Any, change: bool) -> None:
        super().save_model(request, obj, form, change)
        if obj.user.is_superuser and obj.user.is_active:
            messages.warning(request, OWNS.format(obj.user))

    def get_deleted_objects(self, objs: Any, request: Any) -> Any:
        for membership in objs:
            require_removable(membership)
        return super().get_deleted_objects(objs, request)

    def delete_model(self, request: Any, obj: Membership) -> None:
        remove_role(obj)

    def delete_queryset(self, request: Any, queryset: Any) -> None:
        for membership in queryset:
            remove_role(membership)

    def delete_view(self, request: Any, *args: Any, **options: Any) -> Any:
        return self._or_back(super().delete_view, request, *args, **options)

    def changelist_view(self, request: Any, extra_context: Any = None) -> Any:
        context = dict(extra_context or {})
        if others := User.objects.owners().exclude(memberships__utility=current_utility(request)):
            names = ", ".join(map(str, others))
            context["blocks"] = [Note(f"These owners of the installation also have full access: {names}.")]
        return self._or_back(super().changelist_view, request, context)

    def _or_back(self, view: Any, request: Any, *args: Any, **options: Any) -> Any:
        try:
            return view(request, *args, **options)
        except Refused as refusal:
            messages.error(request, str(refusal))
            return redirect(self.url("changelist"))

    @verb("Invite someone", on_list=True, form=InvitationForm, action="administer")
    def invite(self, request: Any, utility: Utility, **person: Any) -> str:
        return f"An invitation is on its way to {invite(utility, **person).user}."

    @verb("Send the invitation again", action="administer", when=lambda row: not row.user.last_login)
    def resend(self, request: Any, membership: Membership) -> str:
        send_invitation(membership)
        return f"An invitation is on its way to {membership.user}."


@admin.register(User)
class UserAdmin(unfold.admin.ModelAdmin):
    """An account spans utilities, so only the owners of the installation see these."""

    section, order, seldom = "Settings", 90, True
    list_display = ["email", "name", "is_active", "is_superuser", "last_login"]
    list_filter = ["is_active", "is_superuser"]
    search_fields = ["email", "name"]
    fields = ["email", "name", "is_active", "is_superuser"]
    readonly_fields = ["email"]
    actions = ["remove_second_factor"]

    def has_add_permission(self, request: Any) -> bool:
        return False

    def has_delete_permission(self, request: Any, obj: Any = None) -> bool:
        return False

    def save_model(self, request: Any, obj: User, form: Any, change: bool) -> None:
        super().save_model(request, obj, form, change)
        if "is_active" in form.changed_data and not obj.is_active:
            messages.info(request, f"{obj} is signed out everywhere, and their API tokens are revoked.")

    @admin.action(description="Remove two-factor sign-in, for a lost phone", permissions=["change"])
    def remove_second_factor(self, request: Any, users: Any) -> None:
        for user in users:
            remove_second_factor(user)
            self.log_change(request, user, "Removed two-factor sign-in.")
        self.message_user(
            request,
            "They are signed out everywhere, and their API tokens are revoked. "
            "They can now sign in with their password, and set it up again.",
        )
