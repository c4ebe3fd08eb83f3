from allauth.account import views as account
from django.contrib import admin
from django.contrib.auth.decorators import login_required
from django.core.exceptions import PermissionDenied
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.urls import URLPattern, include, path, re_path
from django.views.defaults import page_not_found
from django.views.generic import RedirectView
from drf_spectacular.contrib.knox_auth_token import KnoxTokenScheme
from drf_spectacular.views import SpectacularAPIView, SpectacularSwaggerSplitView
from rest_framework.routers import DefaultRouter

from agencies.core.admin.theme import lighten_theme
from agencies.core.registry import discover
from agencies.core.web.pages import AGENCY, UTILITY
from portal import first_run, profile, views

admin.autodiscover()
discover("admin")
lighten_theme()
handler500 = "portal.edge.server_error"


class TokenScheme(KnoxTokenScheme):
    target_class = "portal.accounts.TokenAuthentication"


@login_required
def admin_login(request: HttpRequest) -> HttpResponse:
    """The admin has no sign-in of its own, so the throttle and the second factor cover it."""
    if not request.user.is_staff:
        raise PermissionDenied
    wanted = request.GET.get("next", "")
    return redirect(wanted if wanted.startswith("/admin/") else "admin:index")


router = DefaultRouter()
router.include_format_suffixes = False
for module in discover("api").values():
    for prefix, viewset in module.routes.items():
        router.register(prefix, viewset, basename=prefix)

# A page is named `<app label>:<name>`. A feature whose tables are in another's app sets `app_name`.
feature_pages: dict[str, list[URLPattern]] = {}
for label, module in discover("urls").items():
    if label != "portal":
        feature_pages.setdefault(getattr(module, "app_name", label), []).extend(module.urlpatterns)

# allauth's own list would add sign-up, and let people change the address that they were invited at.
accounts = [
    path("login/", account.login, name="account_login"),
    path("logout/", account.logout, name="account_logout"),
    path("inactive/", account.account_inactive, name="account_inactive"),
    path("reauthenticate/", account.reauthenticate, name="account_reauthenticate"),
    path("password/change/", account.password_change, name="account_change_password"),
    path("password/set/", account.password_set, name="account_set_password"),
    path("password/reset/", account.password_reset, name="account_reset_password"),
    path("password/reset/done/", account.password_reset_done, name="account_reset_password_done"),
    path(
        "password/reset/key/done/",
        account.password_reset_from_key_done,
        name="account_reset_password_from_key_done",
    ),
    re_path(
        r"^password/reset/key/(?P<uidb36>[0-9A-Za-z]+)-(?P<key>.+)/$",
        account.password_reset_from_key,
        name="account_reset_password_from_key",
    ),
    path("2fa/totp/activate/", profile.ActivateFactor.as_view(), name="mfa_activate_totp"),
    path("2fa/totp/deactivate/", profile.DeactivateFactor.as_view(), name="mfa_deactivate_totp"),
    path("2fa/", include("allauth.mfa.urls")),
]

urlpatterns = [
    path("", views.home, name="home"),
    path("u/", views.directory, name="directory"),
    path(UTILITY, views.utility, name="utility"),
    path(AGENCY, views.agency, name="agency"),
    path("setup/<str:key>/", first_run.setup, name="setup"),
    path("account/", profile.account, name="account"),
    path("accounts/", include(accounts)),
    path("admin/login/", admin_login, name="admin-login"),
    path(
        "admin/password_change/",
        RedirectView.as_view(pattern_name="account_change_password"),
        name="admin-password",
    ),
    re_path("^admin/r/", page_not_found, {"exception": None}, name="admin-redirect"),
    path("admin/", admin.site.urls),
    path("api/v1/schema/", SpectacularAPIView.as_view(), name="api-schema"),
    path("api/v1/docs/", SpectacularSwaggerSplitView.as_view(url_name="api-schema"), name="api-docs"),
    path("api/v1/", include((router.urls, "api"))),
    *(path("", include((patterns, label))) for label, patterns in feature_pages.items()),
]
