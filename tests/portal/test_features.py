"""A utility has only the features that it switches on."""

import re

import pytest
from django.contrib import admin
from django.core.management import CommandError

from agencies.core.errors import BadFile
from agencies.models import Step, StepRule, Term, Utility
from tests.agencies.conftest import buy, four  # noqa: F401
from tests.agencies.test_notices import SHORT, issue
from tests.forms import PageForm
from tests.helpers import calendar_on, csv_rows, load, person, signed_in, zanjero


def sidebar(client):
    request = client.get("/admin/").wsgi_request
    return [item["title"] for group in admin.site.get_sidebar_list(request) for item in group["items"]]


def test_the_column_names_the_features_and_brings_those_that_they_need(db):
    load(None, "utilities", 'code,name,features\na,A,invoices\nb,B,"Pumping, invoices"\nc,C,')
    load(None, "utilities", "code,name\nd,D\na,A again")
    exported = {row["code"]: row["features"] for row in csv_rows(zanjero("export", "utilities"))}
    assert exported == {"a": "invoices", "b": "pumping,rates,invoices", "c": "", "d": ""}
    with pytest.raises(BadFile, match="line 2, column features: there is no feature “bills”: choose from"):
        load(None, "utilities", "code,name,features\ne,E,bills")


def test_a_utility_with_invoices_alone_gets_nothing_of_other_contracts(db):
    small = Utility.objects.create(code="small", name="Small", features="invoices")
    assert not Term.objects.filter(utility=small).exclude(clause="").exists()
    assert not StepRule.objects.filter(utility=small).exclude(clause="").exists()
    links = sidebar(signed_in(person(small, "administrator")))
    assert "Invoices" in links and "Waivers" not in links and len(links) <= 30
    with pytest.raises(CommandError, match="has not switched on"):
        zanjero("report", "minimum-purchase", "--year", "FY2024-25")


def test_every_table_is_in_the_sidebar_or_one_link_from_it(utility):
    staff = signed_in(person(utility, "administrator"))
    pages = [page for page in admin.site._registry.values() if getattr(page, "section", None)]
    for section in {page.section for page in pages}:
        first = next(page for page in pages if page.section == section and not page.seldom)
        html = staff.get(first.url("changelist")).text
        for page in (page for page in pages if page.section == section and hasattr(page, "url")):
            assert f'href="{page.url("changelist")}"' in html, page


def test_switching_off_keeps_records_and_documents_and_switching_on_brings_it_back(four, buy):  # noqa: F811
    buy("FY2017-18", *SHORT)
    notice, owner = issue(four), signed_in(person(four, "administrator"))
    calendar_on(four, four.today())
    customer = signed_in(person(four, "customer", notice.agency))

    def choose(*codes):
        form = PageForm(owner, f"/admin/agencies/utility/{four.pk}/change/")
        assert form.send(features=codes).status_code == 302
        steps = Step.objects.filter(status__in=Step.OPEN, rule__kind__startswith="minimum")
        terms = owner.get("/admin/agencies/term/").text
        reports = owner.get("/u/case/reports/").text
        found = ("Waivers" in sidebar(owner), steps.exists(), "§3.07" in terms, "Minimum" in reports)
        return {*found, bool(re.search("Minimum</p>", customer.get("/", follow=True).text))}

    assert choose("invoices") == {False}
    assert notice.title in customer.get(notice.agency.url("agencies:notices")).text
    assert customer.get(notice.pdf.url).status_code == 200
    assert "switched off" in owner.get("/admin/agencies/minimumpurchase/").text
    assert True in choose("invoices", "minimum-purchases") and "Waivers" in sidebar(owner)
    assert Step.objects.filter(status__in=Step.OPEN, rule__kind__startswith="minimum").exists()
