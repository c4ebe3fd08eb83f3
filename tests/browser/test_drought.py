from datetime import datetime
from zoneinfo import ZoneInfo

import time_machine
from playwright.sync_api import expect

from agencies.core.calendar.running import run_calendar
from agencies.models import Notice
from tests.helpers import person
from tests.shortage.world import SIGNED, SUPPLY, World


def noon(day):
    return datetime.fromisoformat(f"{day} 12:00").replace(tzinfo=ZoneInfo("America/Los_Angeles"))


def follow(page, *names):
    for name in names:
        page.get_by_role("link", name=name, exact=True).first.click()


def press(page, name, then):
    page.get_by_role("button", name=name, exact=True).click()
    expect(page.get_by_text(then).first).to_be_visible()


def test_declaration_shares_budget_transfer_and_statement(transactional_db, visit, looks_finished, settings):
    # The browser keeps the real date, so a session must outlast the gap to it.
    settings.SESSION_COOKIE_AGE = settings.CSRF_COOKIE_AGE = 100 * 365 * 86400
    with time_machine.travel(noon("2021-04-26")) as clock:
        world = World()
        utility = world.utility

        def move_to(day):
            clock.move_to(noon(day))
            run_calendar(utility)

        staff = visit(person(utility, "staff"))
        staff.goto("/admin/shortage/declaration/add/")
        for name, text in {"year": "FY2021-22", "multipliers": "0%: 1; 10%: 3", **SUPPLY}.items():
            staff.fill(f"[name={name}]", text)
        staff.select_option("[name=response]", "mandatory")
        looks_finished(staff, "drought-draft")
        press(staff, "Save and continue editing", "This is a draft.")
        follow(staff, "Declare")
        staff.get_by_label("Resolution", exact=True).fill("Resolution 21-0081")
        staff.get_by_label("Adopted on").fill("2021-04-26")
        press(staff, "Declare", "is declared. The notices are going out.")

        league = visit(person(utility, "association", world.league))
        follow(league, "Drought", "Tier 2 shares")
        for name, share in {"Alder": "50", "Birch": "30", "Cedar": "19"}.items():
            league.get_by_label(name, exact=True).fill(share)
        expect(league.get_by_text("Total: 99% of 100%: 1% too little.")).to_be_visible()
        press(league, "Submit the shares", "Attach the signed list")
        league.get_by_label("Cedar", exact=True).fill("20")
        signed = {"name": "list.pdf", "mimeType": "application/pdf", "buffer": SIGNED}
        league.set_input_files("[name=document]", signed)
        looks_finished(league, "drought-shares")
        press(league, "Submit the shares", "The shares for FY2021-22 are submitted.")

        alder = visit(person(utility, "customer", world.alder), phone=True)
        follow(alder, "Drought", "Monthly budgets")
        alder.get_by_label("July 2021").fill("600")
        expect(alder.get_by_text("Total: 6,100 CCF of 6,000 CCF: 100 CCF too much.")).to_be_visible()
        looks_finished(alder, "drought-budget-phone")
        press(alder, "Submit the budgets", "but the allocation is 6,000.00 CCF")
        press(alder, "Put the difference in the last month", "it adds up")
        press(alder, "Submit the budgets", "Your budgets are submitted.")

        move_to("2021-06-01")
        world.deliver("2021-07", alder=500, birch=450, cedar=200)
        move_to("2021-08-02")
        follow(alder, "Drought", "Water board")
        alder.select_option("[name=water]", "banked")
        alder.get_by_label("Volume (CCF)").fill("100")
        press(alder, "Post", "Posted: 100 CCF of banked water offered.")

        birch = visit(person(utility, "customer", world.birch))
        follow(birch, "Drought", "Water board", "Alder")
        birch.get_by_label("Volume (CCF)").fill("80")
        press(birch, "Propose", "Your transfers")
        expect(birch.get_by_role("row", name="Proposed")).to_contain_text("80.00")
        alder.goto("/")
        alder.get_by_role("link", name="Accept or decline").click()
        alder.get_by_label("Accept", exact=True).check()
        looks_finished(alder, "drought-answer-phone")
        press(alder, "Send the answer", "August 5, 2021")

        move_to("2021-08-05")
        world.deliver("2021-08", alder=500, birch=300, cedar=200)
        move_to("2021-09-15")
        follow(birch, "Drought", "Aug 2021")
        # 150 over in July, less the 80 from Alder. The group is 50 over, all of it Birch's, at $4.
        for text in ("Water bank statement, August 2021", "-70 CCF", "$280.00", "$200.00"):
            expect(birch.get_by_text(text).locator("visible=true").first).to_be_visible()
        looks_finished(birch, "drought-statement")
        follow(league, "Drought", "Transfers")
        expect(league.get_by_role("row", name="In effect")).to_contain_text("80.00")

    sent = Notice.objects.filter(agency=world.birch).values_list("kind", flat=True)
    assert set(sent) >= {"allocation", "final-allocation", "bank-statement", "transfer"}
