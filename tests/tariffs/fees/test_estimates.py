"""Estimates and quotes, by form, command and API."""

from datetime import date, timedelta
from decimal import Decimal as D

import pytest
from django.core.management import CommandError

from agencies.core import clock
from agencies.core.errors import Refused
from agencies.models import Mail
from tariffs.fees.audits import quotes_are_whole
from tariffs.fees.models import MainExtension, Quote
from tariffs.fees.rules import estimates
from tariffs.fees.services import mains, quotes
from tariffs.schedules.services.lookup import in_force
from tariffs.schedules.services.versions import adopt, copy_version, propose
from tests.helpers import csv_rows, person, signed_in, zanjero
from tests.tariffs.fees.book import answers
from tests.tariffs.rate_examples import schedule

EXAMPLES = ("fees",)
FORM = "/u/ebmud/estimate/"
HOUSE = "class=single-family meter=3/4 region=1 paving=paved"
SHOPS = "class=non-residential region=1 paving=paved"


def command(words):
    return csv_rows(zanjero("estimate", *words.split(), "--utility", "ebmud", "--date", "2025-07-01"))


def send(client, needs, pairs, url=FORM, **more):
    """Sends the form until it has nothing new to ask, leaving new questions as they come."""
    data = {"needs": needs.split(), **answers(pairs), **more}
    while (page := client.post(url, data)).status_code == 200 and page.context["questions"].fresh:
        data |= {name: page.context["questions"].data[name] for name in page.context["questions"].fresh}
    return page


def ask(client, needs="water", pairs=HOUSE):
    send(client, needs, pairs, applicant="Example Builders", site="1 Example Way", finish="1")
    return Quote.objects.get(applicant="Example Builders")


def test_a_whole_project_is_itemised_and_each_line_names_its_schedule(ebmud):
    rows = command(
        "water fire hydrants main front-foot mitigation sewer class=non-residential region=3 meter=1 "
        "paving=unpaved fire_meter=4 main_feet=200 pipe=8-steel extension=example-ridge frontage=75 "
        "territory=gale-ranch business_code=5812"
    )
    expected = [
        ("Schedule D", 6633),
        ("Schedule E", 21695),
        ("Schedule F", 23563),
        ("Schedule G", 5327),
        ("Schedule G", 200 * 498),
        ("Section 4.D.1", D("22445.60")),
        ("Schedule J", 103938),
        ("Schedule N", 21765),
        ("Wastewater Schedule G", 24722),
    ]
    assert [(row["clause"].split(",")[0], D(row["amount"])) for row in rows[:-1]] == expected
    assert (rows[-1]["line"], D(rows[-1]["amount"])) == ("TOTAL", sum(amount for _, amount in expected))


@pytest.mark.parametrize(
    ("case", "schedule", "amount"),
    [
        ("meter=3/4 zone=gravity", "standard-participation", "5300.00"),
        ("meter=1 zone=pumped", "system-capacity", "19725.00"),
    ],
)
def test_the_participation_charge_is_paid_only_where_it_is_lower(ebmud, case, schedule, amount):
    rows = command(f"water participation class=single-family region=1 paving=paved {case}")
    assert [(row["schedule"], row["amount"]) for row in rows[1:-1]] == [(schedule, amount)]


@pytest.mark.parametrize(
    ("words", "amounts"),
    [
        (f"water sewer {HOUSE} laterals=3", [3 * 11878, 3 * 13881, 3 * 3125]),
        (f"water sewer {HOUSE} laterals=2 dwellings=1", [2 * 11878, 13881, 3125]),
        (
            f"water mitigation sewer {SHOPS} meter=5/8 branch_meters=4 laterals=2 territory=meadows "
            "strength=low",
            [2 * 21039, 8 * 17972, 8 * 8195, 8 * 4647],
        ),
        (f"water participation {SHOPS} meter=1 laterals=2 zone=gravity", [2 * 11878, 2 * 13250]),
        (
            f"water sewer {SHOPS} meter=1 laterals=2 gpd=4000 annual_ccf=1000 strength=low",
            [2 * 11878, 40 * 7305, 1000 * D("35.20")],
        ),
        (
            "small-fire sewer class=commercial paving=paved small_fire_meter=1 meter=5/8 meter_count=3 "
            "strength=low",
            [11878, 3 * 4647],
        ),
    ],
)
def test_every_meter_that_is_installed_pays_for_capacity(ebmud, words, amounts):
    assert [D(row["amount"]) for row in command(words)[:-1]] == amounts


@pytest.mark.parametrize(("existing", "amount"), [("1", 1603), ("1-1/2", 0), ("2", 1486)])
def test_a_kept_lateral_is_charged_on_the_meter_that_is_fitted(ebmud, existing, amount):
    kept = f"installed_meter=1-1/2 existing_meter={existing} keep_lateral=yes lateral=2"
    assert D(command(f"water {HOUSE} {kept}")[0]["amount"]) == amount


def test_an_estimate_takes_the_spellings_that_a_quote_does(ebmud):
    rows = command(
        "Water Class=MFR meter_size=2in region=Region-2 PAVING=paved dwellings=2 dwelling-sq-ft=500"
    )
    assert D(rows[-1]["amount"]) == 19162 + 2 * 9724


def test_a_charge_at_cost_has_no_amount_and_the_total_says_so(ebmud):
    rows = command("fire fire_meter=10 paving=paved")
    assert [(row["line"][-25:], row["amount"]) for row in rows] == [
        ("which staff will estimate", ""),
        ("TOTAL SO FAR", "0.00"),
    ]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("", "Choose from: water, fire"),
        ("gas", "“gas” is not a need. Choose from: water, fire"),
        ("participation", "only together with “A new or larger water service”"),
        (f"water {HOUSE} regoin=2", "“regoin” is not asked of this project: did you mean region"),
        (f"water {HOUSE} colour=red", r"use class, meter, (?!.*_estimate)"),
        (f"water {HOUSE} Region=2", "region is given twice"),
        (f"water {HOUSE} meter_count=2", "“meter_count” is not asked"),
        ("water class=sfr region=1 paving=paved meter=1 installed_meter=3/4", "cannot be smaller than the 1"),
        (f"water {HOUSE} region=2", "region is given twice"),
        ("water class=single-family meter=3/4", r"paved or unpaved\n.*1, 2, 3, 3C or 3D"),
        ("hydrants paving=paved hydrants=1e10", "Check the figures"),
        ("front-foot frontage=50", "choose example-ridge"),
        ("front-foot frontage=50 extension=elm", "choose example-ridge"),
        ("front-foot frontage=1501 extension=example-ridge", "more than the 1,500 feet"),
    ],
)
def test_a_bad_project_is_refused_with_the_choices(ebmud, words, message):
    with pytest.raises(CommandError, match=message):
        command(words)


@pytest.mark.parametrize(
    ("pairs", "asked", "spared"),
    [
        ("class=single-family", {"meter", "region"}, {"dwelling_sq_ft", "strength", "existing_class"}),
        ("class=multi-family region=1", {"dwellings", "dwelling_sq_ft"}, {"gpd", "strength"}),
        ("class=multi-family region=3C", {"dwellings"}, {"gpd"}),
        ("class=non-residential region=1 meter=1", {"business_code", "permit"}, {"dwellings", "cod_pounds"}),
        ("class=non-residential region=1 permit=yes", {"cod_pounds", "annual_ccf"}, {"business_code"}),
        ("class=single-family meter=1 region=1 existing_meter=5/8", {"keep_lateral"}, {"existing_gpd"}),
        ("class=accessory-dwelling", {"class"}, {"meter", "region", "paving", "capacity_estimate"}),
    ],
)
def test_the_form_asks_only_what_applies(ebmud, client, pairs, asked, spared):
    fields = set(send(client, "water sewer", pairs).context["questions"].fields)
    assert asked <= fields and not fields & {*spared, "fire_meter", "main_feet"}


def test_the_form_marks_the_answer_to_put_right(ebmud, client):
    form = send(client, "water", "class=single-family meter=5/8 region=1").context["questions"]
    assert form.errors["paving"] == ["Choose one."]
    assert form.errors["meter"][0].endswith("other answers. Choose 3/4 inch, 1 inch or 1-1/2 inch.")
    form = send(client, "main", "main_feet=1200 pipe=2-pvc paving=paved").context["questions"]
    assert "Choose 6 or 8 inch PVC or HDPE, " in form.errors["pipe"][0]
    form = send(client, "water", f"{HOUSE} dwellings=two").context["questions"]
    assert form.errors["dwellings"] == ["“two” is not a number"] and form.estimate is None


def test_the_form_keeps_an_answer_through_a_round_that_does_not_ask_for_it(ebmud, client):
    given = answers("class=single-family meter=1 paving=paved existing_meter=3/4")
    page = client.post(FORM, {"needs": "water", **given})
    assert "meter" not in page.context["questions"].asked
    assert '<input type="hidden" name="meter" value="1"' in page.text


def test_an_answer_can_be_changed_to_a_choice_that_another_table_prices(ebmud, client):
    page = client.get("/u/ebmud/fees/schedules/system-capacity/", answers("class=sfr region=1 meter=1"))
    assert ("2", "2 inch") in page.context["questions"].fields["meter"].widget.choices


def test_an_accessory_dwelling_goes_to_staff_who_may_find_that_nothing_is_due(ebmud, client, staff):
    request = ask(client, "water sewer", "class=accessory-dwelling capacity_estimate=1")
    assert "capacity_estimate" not in request.answers
    with pytest.raises(Refused, match="goes to staff"):
        quotes.issue_quote(request)
    decided = "accessory_installation_estimate=6633 capacity_estimate=0 wastewater_estimate=0"
    url = f"/admin/fees/quote/{request.pk}/describe/"
    assert "capacity_estimate" in staff.get(url).text
    send(staff, "water sewer", f"class=accessory-dwelling {decided}", url, finish="1")
    assert "6,633" not in client.get(request.get_absolute_url()).text
    assert quotes.issue_quote(request).total == 6633


def test_a_request_mails_nobody_and_its_link_shows_the_quote_once_issued(ebmud, client, mailoutbox):
    request = ask(client)
    waiting = client.get(request.get_absolute_url()).text
    assert "your request" in waiting and "$25,759.00" in waiting
    assert client.get(f"{request.get_absolute_url()}quote.pdf").status_code == 404
    quote = quotes.issue_quote(request)
    assert "$25,759.00" in client.get(quote.get_absolute_url()).text
    assert not mailoutbox and not Mail.objects.filter(notice=quote.notice)
    with clock.pretend(quote.expires + timedelta(1)):
        assert "expired on" in client.get(quote.get_absolute_url()).text


def test_the_public_form_is_rate_limited_but_not_for_staff(ebmud, client, staff):
    def statuses(who):
        details = {"applicant": "A", "site": "B", "finish": "1"}
        return [send(who, "fire", "fire_meter=4 paving=paved", **details).status_code for _ in range(6)]

    assert statuses(client) == [302] * 5 + [429] and statuses(staff) == [302] * 6
    assert [client.post(FORM).status_code for _ in range(49)][-2:] == [200, 429]


def test_a_quote_is_numbered_frozen_and_ends_before_new_charges_begin(ebmud, client):
    request = ask(client)
    with clock.pretend(date(2040, 6, 1)):
        raised = copy_version(in_force(ebmud, "system-capacity", ebmud.today()), date(2040, 7, 1), 10)
        adopt(propose(raised))
        first = quotes.issue_quote(request)
        assert quotes.issue_quote(request).notice == first.notice
        with pytest.raises(Refused, match="before it is issued"):
            quotes.issue_quote(quotes.copy_quote(first), date(2040, 5, 31))
    with clock.pretend(date(2040, 7, 1)):
        second = quotes.issue_quote(quotes.copy_quote(first))
    assert (first.number, first.expires, first.total) == ("EBMUD-Q-2040-0001", date(2040, 6, 30), 25759)
    assert (second.number, second.expires) == ("EBMUD-Q-2040-0002", date(2040, 8, 30))
    assert second.get_absolute_url() in client.get(first.get_absolute_url()).text
    assert second.total == 11878 + D("15269.10")
    with pytest.raises(Refused, match="cannot be changed"):
        first.save()
    assert not list(quotes_are_whole(ebmud))
    Quote.objects.filter(pk=first.pk).update(total=1)
    assert "not the one that was issued" in next(quotes_are_whole(ebmud))


def test_the_api_asks_estimates_and_issues(ebmud, staff):
    def post(path, who=staff, **data):
        return who.post(f"/api/v1/{path}/", data, content_type="application/json")

    project = {"utility": "ebmud", "needs": ["water"], "answers": answers(HOUSE)}
    assert post("estimates", **project, date="2024-07-01").json()["total"] == "24287.00"
    assert "region" in [each["name"] for each in post("estimates/questions", **project).json()["questions"]]
    assert "class is missing" in post("estimates", utility="ebmud", needs=["sewer"]).json()["errors"][0]
    typed = answers(HOUSE) | {"region": 1, "unusual": False, "gpd": None}
    assert post("estimates", **project | {"answers": typed}).json()["total"] == "25759.00"
    auditor, named = signed_in(person(ebmud, "auditor")), {"applicant": "A", "site": "B"}
    assert post("connection-quotes", auditor, **project, **named).status_code == 403
    path = f"connection-quotes/{post('connection-quotes', **project, **named).json()['id']}"
    assert post(f"{path}/issue", auditor).status_code == 403
    assert post(f"{path}/issue").json()["total"] == "25759.00"
    assert b"$13,881.00" in staff.get(f"/api/v1/{path}/pdf/").content


def test_front_foot_payments_are_made_once_and_refunded_up_to_the_mains_charge(ebmud):
    fields = {"began": date(2005, 8, 1), "charge": 1000, "frontage": 100, "financed_by": "Example LLC"}
    main, day = (
        MainExtension.objects.create(utility=ebmud, code="elm", name="Elm", **fields),
        date(2025, 7, 31),
    )
    payments = [mains.collect(main, f"{number} Elm", D(60), day) for number in (1, 2)]
    assert [(each.amount, each.refund) for each in payments] == [(600, 600), (600, 400)]
    assert payments[0].refund_due == date(2025, 10, 29)
    with pytest.raises(Refused, match="no premises pays twice"):
        mains.collect(main, "1 ELM", D(60), day)
    with pytest.raises(Refused, match="run out"):
        mains.collect(main, "3 Elm", D(60), day + timedelta(1))


def test_staff_see_what_waits_and_record_a_payment(ebmud, staff):
    home = staff.get("/admin/").text
    assert "Example Bakery" in home and "refund of $17,956.48" in home
    waiting = staff.get("/admin/fees/quote/", {"status": "requested"}).text
    assert "Example Bakery" in waiting and "Example Housing" not in waiting
    url = f"/admin/fees/mainextension/{MainExtension.objects.get().pk}/collect/"
    page = staff.post(url, {"premises": "9 Ridge", "frontage": "15", "day": "2025-08-01"}, follow=True)
    assert "9 Ridge paid $4,489.12" in page.text


def test_a_figure_may_be_typed_with_its_unit():
    tables = schedule("input area | unit: square feet", "charge fee | quantity: area", "rate fee | value: 2")
    parts = [estimates.ProjectPart("fee", "Fee", tables)]
    for typed in ("800 sq ft", "800 square feet"):
        assert estimates.estimate(parts, {"area": typed}).total == 1600
    with pytest.raises(estimates.Incomplete, match="area"):
        estimates.estimate(parts, {"area": "50 feet wide"})
