"""Walks every route as each role, on the examples. A route that nothing here covers fails the walk."""

import pkgutil
import re
from functools import cache
from importlib import import_module

import pytest
from django.apps import apps
from django.contrib import admin
from django.db.models import FileField
from django.test import Client
from django.urls import URLResolver, get_resolver, reverse

import tests.routes
from agencies.core.documents.reports import FORMATS, REPORTS
from agencies.models import Agency, Scoped, User, Utility
from portal.urls import router
from tests.helpers import csv_rows, person, signed_in
from tests.workbooks import text_of

ROUTES = {
    name: route
    for part in pkgutil.iter_modules(tests.routes.__path__)
    for name, route in import_module(f"tests.routes.{part.name}").ROUTES.items()
}
STAFF = {"administrator", "staff", "auditor"}
OUTSIDERS = ("anonymous", "neighbor", "association")
ALLOWED = {
    "staff": STAFF,
    "agency": STAFF | {"customer", "association"},
    "utility": STAFF | {"customer", "association", "neighbor"},
    "signed-in": STAFF | {"customer", "association", "neighbor", "stranger"},
    "public": STAFF | {"customer", "association", "neighbor", "stranger", "anonymous"},
}
# Each of these works on the caller's own account alone, and test_accounts.py or test_first_run.py drives it.
OWN_ACCOUNT = {
    "setup",
    *("mfa_authenticate", "mfa_reauthenticate", "mfa_deactivate_totp"),
    *("mfa_view_recovery_codes", "mfa_generate_recovery_codes", "mfa_download_recovery_codes"),
}
ADMIN_SITE = {
    *(
        "admin-login",
        "admin-password",
        "admin-redirect",
        "admin:index",
        "admin:login",
        "admin:logout",
        "admin:search",
    ),
    *("admin:password_change", "admin:password_change_done", "admin:autocomplete", "admin:jsi18n"),
    *("admin:view_on_site", "admin:app_list"),
}
MODELS = {model._meta.label_lower: model for model in admin.site._registry}
ENDPOINTS = {basename: viewset for _, viewset, basename in router.registry if basename != "reports"}


def walk(patterns, prefix=""):
    for pattern in patterns:
        if isinstance(pattern, URLResolver):
            yield from walk(
                pattern.url_patterns, f"{prefix}{pattern.namespace}:" if pattern.namespace else prefix
            )
        else:
            yield f"{prefix}{pattern.name or ''}", pattern


@cache
def all_routes():
    return dict(walk(get_resolver().url_patterns))


def admin_routes(model):
    return [f"admin:{pattern.name}" for pattern in admin.site._registry[model].get_urls() if pattern.name]


def api_routes(basename):
    names = ["list", "detail", *(action.url_name for action in ENDPOINTS[basename].get_extra_actions())]
    return [f"api:{basename}-{name}" for name in names]


def clients(owner):
    """One for each role. The stranger administers another utility; the neighbor is another customer."""
    utility = getattr(owner, "utility", owner)
    neighbor = Agency.objects.create(utility=utility, code="walk-neighbor", name="Walk neighbor")
    customer = owner if isinstance(owner, Agency) and owner.is_customer else None
    customer = customer or Agency.objects.create(utility=utility, code="walk-customer", name="Walk customer")
    association = utility.association() or Agency.objects.create(
        utility=utility, code="walk-association", name="Walk association", role="association"
    )
    users = {role: person(utility, role) for role in STAFF} | {
        "customer": person(utility, "customer", customer),
        "neighbor": person(utility, "customer", neighbor),
        "association": person(utility, "association", association),
        "stranger": person(Utility.objects.create(code="walk", name="Another utility"), "administrator"),
    }
    return {role: signed_in(user) for role, user in users.items()} | {"anonymous": Client()}


def turned_away(response):
    return response.status_code in (401, 403, 404) or "/login/" in response.get("Location", "")


def sample(model):
    record = model._default_manager.order_by("pk").first()
    assert record, (
        f"The examples need a {model._meta.verbose_name}, for the walk and so that no page is empty"
    )
    return record


def test_every_route_is_walked():
    covered = {*ROUTES, *OWN_ACCOUNT, *ADMIN_SITE, "api:reports-detail"}
    covered |= {name for model in MODELS.values() for name in admin_routes(model)}
    covered |= {name for basename in ENDPOINTS for name in api_routes(basename)}
    # The admin's only nameless routes are its redirect to a change page, and its 404.
    assert set(all_routes()) - covered - {"admin:"} == set()


@pytest.mark.parametrize("name", ROUTES)
def test_page(examples, name):
    url, owner = ROUTES[name].find(name)
    allowed = ALLOWED[ROUTES[name].who]
    if isinstance(owner, Agency) and ROUTES[name].who == "agency":
        allowed = allowed - (
            {"customer"} if not owner.is_customer else set() if owner.member else {"association"}
        )
    everyone = clients(owner)
    # A public page refuses nobody, so one visitor of each sort will do.
    for role in ("anonymous", "stranger", "customer", "staff") if ROUTES[name].who == "public" else everyone:
        client = everyone[role]
        response = client.get(url)
        if role in allowed:
            assert response.status_code in (200, 302, 405) and not turned_away(response), role
        else:
            assert turned_away(response) and turned_away(client.post(url)), role


@pytest.mark.parametrize(
    "label", [label for label, model in MODELS.items() if hasattr(model, "utility_path")]
)
def test_admin_pages(examples, no_sidebar, label):
    """The record's own customer tries every page. The other outsiders meet the same gate, and take turns."""
    model, page = MODELS[label], admin.site._registry[MODELS[label]]
    record = sample(model)
    utility = getattr(record, "utility", record)
    everyone = clients(getattr(record, "agency", None) or utility)
    version = record.history.first() if hasattr(record, "history") else None
    for turn, name in enumerate(admin_routes(model)):
        verb = name.removeprefix(f"admin:{label.replace('.', '_')}_")
        wanted = all_routes()[name].pattern.regex.groups
        url = reverse(name, args=[record.pk, version.history_id if version else 1][:wanted])
        for role in ("customer", OUTSIDERS[turn % len(OUTSIDERS)]):
            assert turned_away(everyone[role].get(url)) and turned_away(everyone[role].post(url)), (role, url)
        for role in staff_who_differ(page, verb):
            response = everyone[role].get(url)
            assert response.status_code < 500, (role, url)
            if verb in ("changelist", "change", "export") or (verb == "history" and version):
                assert response.status_code == 200, (role, url)
        writes = page.verbs()[verb].action != "inspect" if verb in page.verbs() else False
        if writes or verb in ("add", "change", "delete", "import", "process_import"):
            assert everyone["auditor"].post(url, {"post": "yes"}).status_code == 403, url
        check_stranger(everyone["stranger"], model, verb, url, on_record=bool(wanted), utility=utility)


def staff_who_differ(page, verb):
    """An administrator gets what staff get, unless something on the page is for administrators alone."""
    if page.model.administered or any(each.action == "administer" for each in page.verbs().values()):
        return STAFF
    return ["auditor"] if verb in ("history", "simple_history", "export") else ["staff", "auditor"]


def check_stranger(client, model, verb, url, on_record, utility):
    response, own = client.get(url), model.objects.restrict(client.user, "inspect")
    if on_record:
        for answer in (response, client.post(url, {"post": "yes"})):
            assert turned_away(answer) or answer.get("Location") == "/admin/", url
    elif verb == "changelist":
        assert response.context["cl"].result_count <= own.count()
    elif verb == "export":
        assert len(csv_rows(response.content.decode())) <= own.count()
    theirs = [utility.name, *Agency.objects.filter(utility=utility).values_list("name", flat=True)]
    assert not [name for name in theirs if name.encode() in getattr(response, "content", b"")], url


@pytest.mark.parametrize(
    "label", [label for label, model in MODELS.items() if not hasattr(model, "utility_path")]
)
def test_installation_pages_are_for_its_owners(examples, label):
    everyone = clients(Utility.objects.get(code="sfpuc"))
    for name in admin_routes(MODELS[label]):
        url = reverse(name, args=[User.objects.first().pk][: all_routes()[name].pattern.regex.groups])
        for role, client in everyone.items():
            response = client.get(url)
            assert turned_away(response) or response.get("Location") == "/admin/", (role, url)


def test_admin_site_and_autocomplete(examples):
    everyone = clients(Utility.objects.get(code="sfpuc"))
    lookups = [
        f"/admin/autocomplete/?app_label={model._meta.app_label}&model_name={model._meta.model_name}&field_name={field.name}"
        for model in MODELS.values()
        for field in model._meta.fields
        if field.is_relation and field.related_model in MODELS.values()
    ]
    for url in [
        "/admin/",
        "/admin/agencies/",
        "/admin/search/?s=a",
        "/admin/jsi18n/",
        "/admin/r/1/1/",
        lookups[0],
    ]:
        assert all(turned_away(everyone[role].get(url)) for role in everyone.keys() - STAFF - {"stranger"}), (
            url
        )
        assert all(everyone[role].get(url).status_code < 500 for role in STAFF), url
    stranger = everyone["stranger"]
    for url in lookups:
        response, (app, model, field) = stranger.get(url), re.findall(r"=(\w+)", url)
        offered = (
            {int(found["id"]) for found in response.json()["results"]}
            if response.status_code == 200
            else set()
        )
        target = apps.get_model(app, model)._meta.get_field(field).related_model
        if offered:
            assert offered <= {row.pk for row in target.objects.restrict(stranger.user, "inspect")}, url
    assert stranger.get("/admin/?utility=sfpuc", follow=True).context["title"] == "Another utility"


@pytest.mark.parametrize("basename", ENDPOINTS)
def test_api(examples, basename):
    viewset = ENDPOINTS[basename]
    if getattr(viewset, "queryset", None) is None:
        assert [
            name for name in all_routes() if name.startswith(f"api:{basename}-") and name not in ROUTES
        ] == []
        return
    model = viewset.queryset.model
    record = sample(model)
    everyone = clients(getattr(record, "agency", None) or getattr(record, "utility", record))
    is_public = model.objects.filter(model.public(), pk=record.pk).exists()
    is_shared = is_public or model.objects.filter(model.shared(), pk=record.pk).exists()
    for name in api_routes(basename):
        if name not in all_routes() or name in ROUTES:
            continue
        on_record = all_routes()[name].pattern.regex.groups
        url = reverse(name, args=[record.pk][:on_record])
        for role, client in everyone.items():
            response = client.get(url)
            assert response.status_code < 500 and client.post(url).status_code < 500, (role, url)
            hidden = (role in ("anonymous", "stranger") and not is_public) or (
                role == "neighbor" and not is_shared
            )
            if name.endswith(("-list", "-detail")) and role in STAFF:
                assert response.status_code == 200, (role, url)
            elif hidden and on_record:
                assert {response.status_code, client.post(url).status_code} <= {400, 401, 403, 404, 405}, (
                    role,
                    url,
                )
            elif hidden and name.endswith("-list") and response.status_code == 200:
                assert record.pk not in [row["id"] for row in response.json()["results"]], (role, url)


@pytest.mark.parametrize("name", REPORTS.by_name())
def test_reports_show_a_customer_only_its_own_lines(examples, name):
    utility = next(utility for utility in Utility.objects.order_by("pk") if REPORTS[name].applies(utility))
    everyone = clients(utility)
    others = utility.customers().exclude(code__startswith="walk")
    urls = [f"/u/{utility.code}/reports/{name}/?format={form}" for form in ("", *FORMATS)]
    for url in [*urls, f"/api/v1/reports/{name}/?utility={utility.code}"]:
        assert everyone["staff"].get(url).status_code == 200
        assert turned_away(everyone["stranger"].get(url)) and turned_away(everyone["anonymous"].get(url))
        text = text_of(everyone["neighbor"].get(url).content)
        text = text.replace(
            utility.address.strip().rpartition("\n")[2] or "\0", ""
        )  # its city may be a customer
        assert not [a for a in others if a.name in text or re.search(rf'(^|"){a.code}[",]', text, re.M)], url


def test_downloads(examples):
    found = 0
    for model in apps.get_models():
        for field in model._meta.fields if issubclass(model, Scoped) else ():
            rows = (
                model.objects.exclude(model.public()).exclude(model.shared())
                if model.shared()
                else model.objects.none()
            )
            if isinstance(field, FileField) and (record := rows.exclude(**{field.name: ""}).first()):
                utility, url = record.utility, getattr(record, field.name).url
                outsider = Agency.objects.create(utility=utility, code=f"walk-{found}", name=f"Walk {found}")
                assert signed_in(person(utility, "auditor")).get(url).status_code == 200
                assert turned_away(signed_in(person(utility, "customer", outsider)).get(url)), url
                assert turned_away(Client().get(url))
                found += 1
    assert found >= 3
