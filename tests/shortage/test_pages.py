"""The forms of the portal and the admin, with good input and bad."""

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.urls import reverse

from shortage.plan.models import (
    Allocation,
    BankEntry,
    Declaration,
    Ending,
    Estimate,
    Post,
    ShareList,
    Transfer,
)
from tariffs.billing.models import Charge
from tests.helpers import person, signed_in
from tests.shortage.world import SHARES, SIGNED, SUPPLY, YEAR, on, user_of

BUDGETS = "month,ccf\n2021-07,600\n2021-08,400\n" + "".join(f"{month},500\n" for month in YEAR.months[2:])


def upload(text, encoding="utf-8"):
    return SimpleUploadedFile("figures.csv", text.encode(encoding))


def send_shares(world, text):
    with on("2021-04-28"):
        world.declare()
        files = {"table": upload(text), "document": SimpleUploadedFile("list.pdf", SIGNED)}
        return user_of(world.league).post(world.league.url("shortage:shares"), files)


def send_budgets(world, day="2021-05-01", **data):
    world.propose()
    with on(day):
        return user_of(world.alder).post(world.alder.url("shortage:budget"), data)


def own_budgets(world):
    return Allocation.objects.get(agency=world.alder).own


def test_shares_are_uploaded_as_a_spreadsheet_saves_them(world):
    send_shares(world, "\ufeffTier 2\n\nAgency;Percent\nALDER;50.0 %\nBirch;30\ncedar;20\n")
    assert world.percents() == SHARES and ShareList.objects.get().document.read() == SIGNED


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("agency,percent\nalder,50\nbirch,30\ncedar,21", "add up to 101%, not 100%: 1% too much"),
        ("agency,percent\nalder,70\nbirch,30", "Cedar has no share"),
        ("agency,percent\nalder,50\nbrich,50", "line 3, column agency: there is no agency “brich”"),
        ("agency,percent\nalder,50\nAlder,50", "line 3, column agency: “Alder” appears twice"),
        ("agency,percent\nalder,\nbirch,x", "line 2, column percent: it is empty"),
        ("agency,percnt\nalder,100", "did you mean “percent”"),
        ("year,agency,percent\nFY2020-21,alder,100", "must be for FY2021-22"),
    ],
)
def test_a_bad_list_of_shares(world, text, cause):
    assert cause in send_shares(world, text).text
    assert not ShareList.objects.exists() and not world.percents()


def test_budgets_are_uploaded(world):
    send_budgets(world, table=upload(BUDGETS.replace("2021-07", "Jul 2021"), "utf-16"))
    assert world.column("budgets", "ccf", agency="alder") == [600, 400, *[500] * 10]


def test_a_customer_can_edit_and_upload_its_budgets_report(world):
    world.propose()
    client, url = user_of(world.alder), reverse("agencies:report", args=["case", "budgets"])
    report = client.get(url, {"year": YEAR, "format": "csv"}).text
    edited = report.replace("500.00", "499", 1).replace("500.00", "501", 1)
    with on("2021-05-01"):
        client.post(world.alder.url("shortage:budget"), {"table": upload(edited)})
    assert list(own_budgets(world).values())[:3] == ["499.00", "501.00", "500.00"]


@pytest.mark.parametrize(
    ("day", "text", "cause"),
    [
        ("2021-05-01", BUDGETS.replace("600", "590"), "5,990.00 CCF, but the allocation is 6,000.00 CCF"),
        ("2021-05-01", BUDGETS.replace("2021-08,400\n", ""), "no figure for August 2021"),
        ("2021-05-01", BUDGETS + "2022-07,0\n", "does not cover July 2022"),
        ("2021-05-01", BUDGETS.replace("600", "-600"), "line 2, column ccf: “-600” is negative"),
        ("2021-05-01", "agency,month,ccf\nbirch,2021-07,1", "must be for Alder"),
        ("2021-05-13", BUDGETS, "1 day late: it was due on May 12, 2021"),
    ],
)
def test_a_bad_budget(world, day, text, cause):
    assert cause in send_budgets(world, day, table=upload(text)).text
    assert own_budgets(world) == {}


def test_a_transfer_to_oneself_or_outside_a_shortage(drought):
    client, url = user_of(drought.alder), drought.alder.url("shortage:transfers")
    offer = {"direction": "give", "other": "alder", "water": "allocation", "volume": "5"}
    with on("2021-08-02"):
        assert "Alder cannot transfer water to itself" in client.post(url, offer).text
    with on("2022-08-02"):
        assert "none covers August 5, 2022" in client.post(url, offer | {"other": "birch"}).text
    assert not Transfer.objects.exists()


def test_staff_take_a_drought_through_the_admin_alone(world):
    client = signed_in(person(world.utility, "staff"))

    def press(model, verb, record=None, **data):
        url = reverse(f"admin:shortage_{model}_{verb}", args=[record.pk] if record else [])
        response = client.post(url, data, follow=True)
        levels = [message.level_tag for message in response.context["messages"]]
        assert levels == ["success"], response.context.get("form") and response.context["form"].errors

    with on("2021-04-28"):
        row = world.draft(available_mgd="0.018")
        press("declaration", "declare", row, resolution="21-1", declared_on="2021-04-28")
        press("declaration", "split", row, percent="60", authority="Written consent")
        figures = {f"figure-{code}": share for code, share in SHARES.items()}
        press("declaration", "shares", row, source="supplier", authority="After the meeting", **figures)
        press("declaration", "propose", row)
        # 60% of 0.018 mgd is 10,800 CCF, and half of that is Alder's.
        own = {f"figure-{month}": 5400 if month.month == 8 else 0 for month in YEAR.months}
        press("allocation", "budget", Allocation.objects.get(agency=world.alder), **own)
    with on("2021-08-02"):
        press("declaration", "finalize", row)
        press("post", "offer", side="wanted", water="allocation", volume="100")
        offer = {"direction": "give", "other": "(supplier)", "water": "allocation", "volume": "100"}
        user_of(world.alder).post(
            world.alder.url("shortage:transfers"), offer | {"post": Post.objects.get().pk}
        )
        press("transfer", "accept", Transfer.objects.get())
        press("transfer", "charge", Transfer.objects.get(), amount="50", reason="Pumping")
        press("transfer", "propose", **offer | {"other": "birch"})
        press("transfer", "drop", Transfer.objects.first())
        draft = client.get(reverse("admin:shortage_declaration_revise", args=[row.pk]), follow=True)
        assert draft.context["adminform"].form.initial["from_month"] == "2021-09"
    with on("2021-08-31"):
        world.offer(world.cedar, world.birch, 1, "allocation")
    world.deliver(YEAR.months, alder=450, birch=270, cedar=170)
    with on("2022-07-05"):
        press("declaration", "end", resolution="22-1", ended_on="2022-07-01")
        press("declaration", "reconcile", row)
    assert not Post.objects.get().is_open and Ending.objects.get().year == Declaration.objects.get().year
    assert BankEntry.objects.get(kind="zeroed", agency=world.cedar).volume == -120
    # Alder is 100 over, having given that away, but Cedar's saving keeps the group within Tier 1.
    assert list(Charge.objects.values_list("kind", "amount")) == [("transfer-costs", 25)]


def test_a_proposal_stands_out_until_it_is_answered(drought):
    with on("2021-08-02"):
        asked = drought.offer(drought.cedar, drought.alder, 10, "allocation")
        alder, cedar = user_of(drought.alder), user_of(drought.cedar)
        for route in ("shortage:overview", "shortage:transfers"):
            assert f"{asked} waits for your answer" in alder.get(drought.alder.url(route)).text
            assert "waits for your answer" not in cedar.get(drought.cedar.url(route)).text
        assert (
            "waits for the answer of Alder"
            in cedar.get(drought.cedar.url("shortage:transfer", asked.pk)).text
        )


def test_each_page_leads_to_the_others(drought):
    urls = [drought.alder.url(f"shortage:{name}") for name in ("budget", "bank", "transfers", "board")]
    with on("2021-08-02"):
        client = user_of(drought.alder)
        for url in urls:
            text = client.get(url).text
            assert all(f'href="{other}"' in text for other in urls if other != url)


def test_a_page_shows_the_year_asked_for_or_none(drought):
    drought.propose(YEAR + 1)
    with on("2022-05-01"):
        client = user_of(drought.alder)
        overview, budget = (drought.alder.url(f"shortage:{name}") for name in ("overview", "budget"))
        assert "also been declared for FY2022-23" in client.get(overview).text
        assert "Monthly budgets, FY2022-23" in client.get(budget).text
        assert "Monthly budgets, FY2021-22" in client.get(budget, {"year": YEAR}).text
        assert client.get(overview, {"year": "FY2010-11"}).status_code == 404


def test_what_to_save_is_rounded_up(drought):
    drought.deliver(YEAR.months[:11], alder="500.01", birch=300, cedar=200)
    with on("2022-06-05"):
        text = user_of(drought.alder).get(drought.alder.url("shortage:overview")).text
    assert "To avoid the charge, save or acquire 1 CCF." in text


def test_a_declaration_starts_from_the_latest_estimate(world):
    for stage, available in (("final", "0.02"), ("initial", "0.021")):
        Estimate.objects.create(
            utility=world.utility, year=YEAR, stage=stage, **SUPPLY | {"available_mgd": available}
        )
    with on("2021-04-20"):
        response = signed_in(person(world.utility, "staff")).get(reverse("admin:shortage_declaration_add"))
    initial = response.context["adminform"].form.initial
    assert (initial["year"], str(initial["available_mgd"])) == (YEAR, "0.02")
