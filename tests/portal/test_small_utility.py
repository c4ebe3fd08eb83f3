"""From an empty installation, a utility that only bills water follows its checklist to a first invoice."""

import re
from urllib.parse import urlsplit

import pytest
from django.core import mail

from agencies.core.notices.mail import send_due_mail
from agencies.core.quantities.periods import Month
from agencies.models import Agency, Delivery, Notice, Utility
from tariffs.billing.tasks import issue_invoices
from tests.crawling import UNIT_LISTS, crawl
from tests.forms import PageForm
from tests.helpers import PASSWORD, calendar_on, load, person, signed_in, zanjero

FOREIGN = re.compile(
    r"§|Attachment [A-Z]\b|SFPUC|BAWSCA|Metropolitan|EBMUD|IEUA|Watermaster|Proposition 218|\bTier [12]"
    r"|imputed|rebound|readiness|standby|capacity charge|excess use|water bank|minimum purchase|recycled"
    r"|Family Plan|Individual Supply|certification|local resources",
    re.I,
)


def next_step(client):
    (link,) = [
        b for b in client.get("/admin/").context["blocks"] if getattr(b, "text", "") == "Go to the next step"
    ]
    return client.get(link.url, follow=True).wsgi_request.get_full_path()


@pytest.fixture
def small(db, client):
    link = urlsplit(zanjero("setup").strip()).path
    owner = {"email": "me@example.org", "password": PASSWORD, "name": "Valley Water", "code": "valley"}
    PageForm(client, link).send(features="invoices", unit="af", **owner)
    utility = Utility.objects.get()
    month = Month.of(utility.today()) - 1
    PageForm(client, next_step(client)).send(address="1 Canal Road")
    for code in ("oak", "elm"):
        PageForm(client, "/admin/agencies/agency/add/").send(code=code, name=f"{code.title()} Town")
    oak, elm = Agency.objects.get(code="oak"), Agency.objects.get(code="elm")
    add = next_step(client) + "add/"
    for each in (oak, elm):
        PageForm(client, add).send(agency=each.pk, name="Office", email=f"{each.code}@example.org")
    PageForm(client, next_step(client) + "add/").send(effective="2020-01-01", rate="900", unit="af")
    grid = PageForm(client, f"{next_step(client)}type-month/?for=valley&month={month}")
    grid.send(unit="af", **{f"volume-{oak.pk}-0": "12.5", f"volume-{elm.pk}-0": "2"})
    PageForm(client, next_step(client)).send(first_month=str(month))
    run = PageForm(client, next_step(client)).send()["Location"]
    PageForm(client, run.replace("change/", "issue/")).send()
    issue_invoices()
    return utility


def test_the_checklist_leads_to_the_first_invoices(small, client):
    totals = {notice.agency.code: notice.figures["total"] for notice in Notice.objects.all()}
    assert totals == {"oak": 11_250, "elm": 1_800}
    assert "Getting started" not in client.get("/admin/").text


def test_it_never_meets_a_word_of_another_utilitys_contract(small, client):
    calendar_on(small, small.today()), send_due_mail()
    customer = signed_in(person(small, "customer", Agency.objects.get(code="oak")))
    texts = dict([*crawl(client, "/admin/"), *crawl(customer, "/")])
    assert len(texts) > 80 and any(url.endswith(".pdf") for url in texts) and len(mail.outbox) >= 2
    texts |= {each.subject: f"{each.subject} {each.body}" for each in mail.outbox}
    # The utility's own page offers the other features, in plain words.
    texts = {url: text for url, text in texts.items() if not re.match("/admin/agencies/utility/.+", url)}
    assert {url: found for url, text in texts.items() if (found := set(FOREIGN.findall(text)))} == {}


def test_in_acre_feet_it_never_meets_ccf(small, client):
    calendar_on(small, small.today()), send_due_mail()
    customer = signed_in(person(small, "customer", Agency.objects.get(code="oak")))
    texts = dict([*crawl(client, "/admin/", UNIT_LISTS), *crawl(customer, "/", UNIT_LISTS)])
    texts |= {each.subject: f"{each.subject} {each.body}" for each in mail.outbox}
    assert small.unit == "af" and "12.5000" in texts["/u/valley/a/oak/deliveries/"]
    # The utility's own page has the setting “gallons per CCF”.
    found = {
        url: re.findall(".{0,30}CCF.{0,20}", text.replace("allons per CCF", ""))
        for url, text in texts.items()
    }
    assert {url: each for url, each in found.items() if each} == {}


def test_the_home_counts_the_drafts_that_wait(small, client):
    month = Month.of(small.today())
    load(small, "deliveries", f"agency,period,volume,unit\noak,{month},10,af\nelm,{month},2,af")
    calendar_on(small, (month + 1).day(5))
    home = re.sub(r"<[^>]+>|\s+", " ", client.get("/admin/").text)
    assert re.search(r"To approve +2 ", home) and f"Invoices for {month.name} to review and issue: 2" in home


def test_the_grid_shows_earlier_months_and_takes_an_empty_cell_for_missing(small, client):
    month, oak = Month.of(small.today()), Agency.objects.get(code="oak")
    url, cell = f"/admin/agencies/delivery/type-month/?for=valley&month={month}", f"volume-{oak.pk}-0"
    form, other_tab = PageForm(client, url), PageForm(client, url)
    assert ">12.5</td>" in form.response.text
    assert "“lots” is not a number" in form.send(**{cell: "lots"}).text
    assert "Oak Town: " in form.send(follow=True, **{cell: "12,500"}).text
    assert [(d.agency, d.volume, d.unit) for d in Delivery.objects.filter(period=month)] == [
        (oak, 12500, "af")
    ]
    assert "after you opened the page" in other_tab.send(**{cell: "13"}).text


def test_the_search_the_totals_and_a_documents_history(small, client):
    found = client.get("/admin/agencies/agency/search/?q=oak").text
    assert (
        all(f"<caption>{sort}" in found for sort in ("Agencies", "Invoices", "Notices"))
        and "Elm" not in found
    )
    assert "<strong>$13,050.00</strong>" in client.get("/admin/billing/invoice/").text
    history = client.get(f"/admin/agencies/notice/{Notice.objects.first().pk}/history/").text
    assert "Issued" in history and "me@example.org" in history and "admin site" not in history
