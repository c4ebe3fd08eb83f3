"""What could void a case: its parcels, its notice, its answers and its adjustments."""

import io
import random
from collections import Counter
from datetime import date
from decimal import Decimal

import pytest
from django.core.exceptions import ValidationError
from django.db import transaction
from pypdf import PdfReader

from agencies.core.errors import BadFile, Refused
from tariffs.engine import price, write_schedule
from tariffs.ratecases.audits import cases_match_their_notices
from tariffs.ratecases.models import RateCase
from tariffs.ratecases.notices import gather_hearing
from tariffs.ratecases.rules.adjustments import Escalator, adjusted, unadjustable
from tariffs.ratecases.rules.protests import Count, Roll, parcels_named
from tariffs.ratecases.services import adjusting, adopting, counting, loading, noticing, printing, standing
from tariffs.ratecases.wording.proposals import bills_grid
from tariffs.schedules.services import versions
from tariffs.schedules.services.lookup import find_schedule, in_force
from tests.forms import PageForm
from tests.helpers import load, person, signed_in
from tests.money_rules import noticed_when_broken
from tests.tariffs.rate_examples import schedule
from tests.tariffs.ratecases.conftest import RATES
from tests.tariffs.ratecases.test_cases import HEARING, adopt, protest

ADMIN = "/admin/ratecases"


def mail(case, on):
    noticing.issue_hearing_notice(case)
    noticing.record_mailing(case, on("2025-04-26"))
    on("2025-06-10")


def test_a_parcel_counts_once_however_it_is_spelled(draft, on):
    draft.addressees.all().delete()
    numbers = "048-1234-001", "0481234001", "048-1234-002", "481234002", "048-1234-003"
    load(
        draft.utility, "mailing-list", "parcel,name,address\n" + "".join(f"{n},A,PO Box 1\n" for n in numbers)
    )
    mail(draft, on)
    protest(draft, "APN 048-1234-001", "481234003")
    assert loading.count_protests(draft).counts["water"] == Count(3, 2)
    with pytest.raises(Refused, match="majority protest"):
        adopt(draft)


def test_spellings_of_a_number():
    roll = Roll(
        [(number, "") for number in ("048-1234-001", "1-23-4", "12-3-4", "1234", "0770001")], ["water"]
    )
    assert (len(roll.served), roll.unclear) == (4, ["1234"])
    for written in ("Parcel No. 48 1234 1", "A.P.N.: 0481234001", "481234001.0", "apn#048.1234.001"):
        assert roll.find(written) == "48-1234-1"
    assert (roll.find("077-0001"), roll.find("1234"), roll.find("123-4")) == ("770001", None, None)


def test_the_clerk_matches_a_letter_that_could_make_a_majority(mailed):
    protest(mailed, "1-3", "1-4")
    load(mailed.utility, "protests", "parcel,name,address,received\n7-55,Someone,5 Example St.,2025-05-01")
    with pytest.raises(Refused, match="could add 1"):
        adopt(mailed, "water")
    staff, letter = signed_in(person(mailed.utility, "staff")), mailed.protests.get(parcel="7-55")
    assert "7-55" in staff.get(f"{ADMIN}/ratecase/{mailed.pk}/unmatched/").text
    assert counting.likely_parcels(letter)[0].parcel == "1-5"
    assert "not one parcel" in PageForm(staff, f"{ADMIN}/protest/{letter.pk}/settle/").send(parcel="8-8").text
    PageForm(staff, f"{ADMIN}/protest/{letter.pk}/settle/").send(parcel="1-5")
    with pytest.raises(Refused, match="majority protest against Water: 3 of 5"):
        adopt(mailed, "water")


def test_the_running_tally_agrees_with_a_full_count_after_any_change(mailed):
    chance, numbers = random.Random(218), ["1-1", "01-01", "11", "1-2", "1-3", "1-4", "9-9"]
    for _ in range(30):
        for _ in range(chance.randint(1, 3)):
            if (rows := list(mailed.protests.all())) and chance.random() < 0.5:
                row = chance.choice(rows)
                row.parcel, row.withdrawn = chance.choice(numbers), chance.choice([None, HEARING])
                row.save()
            else:
                own = {"parcel": chance.choice(numbers), "schedules": chance.choice(["", "sewer"])}
                mailed.protests.create(utility=mailed.utility, name="A", received=HEARING, **own)
        (running, verdicts), full = counting.running_tally(mailed), loading.count_protests(mailed)
        assert (running.counts, running.doubtful) == (full.counts, full.doubtful)
        assert verdicts == Counter(full.verdicts.values())


def test_a_version_taken_out_of_its_case_cannot_be_adopted_alone(mailed):
    protest(mailed, "1-1", "1-2", "1-3")
    version = loading.versions_of(mailed)[0]
    standing.take_back(mailed)
    mailed.proposals.all().delete()
    for then in (adopting.close_case, lambda case: None):
        with pytest.raises(Refused, match="only through a rate case"):
            versions.adopt(version)
        then(mailed)


def test_current_rates_are_today_s_and_adopted_ones_to_come_have_their_own_column(draft):
    water = find_schedule(draft.utility, "water")
    versions.adopt(
        versions.propose(versions.copy_version(water.versions.earliest("effective"), date(2025, 6, 1), 5))
    )
    grid = bills_grid(gather_hearing(draft.utility, draft.subject).proposals[0])
    assert grid.headers[1:3] == ("Current", "Jun 1, 2025, already adopted")
    assert grid.rows[0].cells[1:5] == ("$20.00", "$21.00", "$22.00", "+$1.00")


def test_a_charge_with_no_amount_cannot_be_noticed(draft):
    extra = schedule("charge repair", "rate repair | value: at cost")
    versions.revise(loading.versions_of(draft)[0], [*RATES.rows(), *extra.rows()])
    draft.examples.filter(schedule__code="water").update(answers="usage=5 repair_estimate=1")
    draft.proposals.filter(version__effective__year=2026).delete()
    with pytest.raises(Refused, match="Repair is at cost"):
        noticing.issue_hearing_notice(draft)


@pytest.mark.parametrize(
    ("basis", "barred"), [("", False), ("Town Hall", False), ("example.org/study", True)]
)
def test_objecting_is_a_condition_of_suing_only_if_the_basis_is_posted(draft, on, basis, barred):
    draft.basis_url = basis
    draft.save()
    mail(draft, on)
    assert ("lose the right" in str(draft.notice.content)) == barred
    objection = draft.objections.create(
        utility=draft.utility, name="B", address="X", received=HEARING, grounds="No."
    )
    next_day = on("2025-06-11")
    noticing.answer_objection(objection, "It is at cost.")
    with pytest.raises(Refused, match="answered after the vote"):
        adopt(draft)
    assert any(adopting.against_adoption(draft, next_day)) == barred
    noticing.continue_hearing(draft, next_day)
    adopting.adopt_case(draft, next_day, "Resolution 1")


def clause(case, **terms):
    water = find_schedule(case.utility, "water")
    return case.clauses.create(utility=case.utility, schedule=water, starts=date(2027, 1, 1), **terms)


def test_an_index_adjusts_rates_with_notice_and_for_five_years(draft, on):
    index = clause(draft, kind="index", follows="the CPI", charges="service flow", cap=Decimal(4))
    mail(draft, on)
    assert "from January 1, 2027 to June 30, 2030" in str(draft.notice.content)
    adopt(draft)
    today, staff = on("2027-06-01"), signed_in(person(draft.utility, "staff"))
    page, figures = (
        f"{ADMIN}/adjustmentclause/{index.pk}/adjust/",
        {"earlier": "300", "later": "310", "source": "BLS"},
    )
    assert "give July 1, 2027 or later" in PageForm(staff, page).send(effective="2027-06-30", **figures).text
    assert "5 years at most" in PageForm(staff, page).send(effective="2030-07-01", **figures).text
    assert (
        "$12.00 × 310 ÷ 300"
        in staff.get(PageForm(staff, page).send(effective="2027-07-01", **figures).url).text
    )
    step = draft.later_steps.last()
    adopting.issue_step_notice(step)
    adopting.record_step_mailing(step, today)
    # $12.00 and $2.40, each × 31/30, are $12.40 and $2.48.
    assert price(in_force(draft.utility, "water", step.effective).tables, {"usage": 5}).total == Decimal(
        "24.80"
    )
    with pytest.raises(Refused, match=r"(?s)once a year.*follow on"):
        adjusting.plan_adjustment(index, date(2028, 1, 1), Decimal(300), Decimal(320), "BLS")
    capped = adjusting.plan_adjustment(index, date(2028, 7, 1), Decimal(310), Decimal(341), "BLS")
    ((version, _, _),) = adjusting.worked_out(capped)
    assert [row.value for row in version.tables.rates] == ["12.89", "2.57"]  # 12.896 and 2.5792
    assert not list(cases_match_their_notices(draft.utility))


def test_a_pass_through_that_is_mailed_late_changes_no_rate(draft, on):
    with pytest.raises(ValidationError, match=r"for 60%, give 0\.6"), transaction.atomic():
        clause(draft, kind="pass-through", charges="flow", share=Decimal(60)).prepare()
    passed = clause(
        draft, kind="pass-through", follows="the wholesale rate", charges="flow", share=Decimal("0.6")
    )
    mail(draft, on)
    adopt(draft)
    step = adjusting.plan_adjustment(passed, date(2027, 1, 1), Decimal("5.00"), Decimal("5.50"), "Its letter")
    assert "'$2.40 + $0.300, rounded down', 'result': '$2.70'" in str(
        adopting.issue_step_notice(step).content
    )
    assert noticed_when_broken("adjustment")
    with pytest.raises(Refused, match="had to be mailed by December 2, 2026"):
        adopting.record_step_mailing(step, on("2026-12-03"))
    assert in_force(draft.utility, "water", step.effective).effective == date(2026, 7, 1)


@pytest.mark.pdf
def test_the_self_mailer_is_short_and_comes_in_spanish(draft):
    texts = {
        "title": "Tarifas",
        "reason": "Tubos viejos.",
        "basis": "Costo.",
        "hearing_place": "el Ayuntamiento",
    }
    other = draft.languages.create(utility=draft.utility, language="vi", protest_address="PO Box 1", **texts)
    with pytest.raises(Refused, match=r"“vi” lacks \d+ phrases"):
        noticing.issue_hearing_notice(draft)
    other.language, other.phrases = "es", "Sewer = Alcantarillado"
    other.save()
    pages = PdfReader(io.BytesIO(printing.mailer_pdf(draft, "es"))).pages
    text = " ".join(" ".join(page.extract_text() for page in pages).split())
    assert len(pages) <= 4 and "Al propietario o inquilino" in pages[-1].extract_text()
    for words in (
        "10 de junio de 2025",
        "Tubos viejos.",
        "Alcantarillado",
        "$2.00 $2.20 $2.40",
        "no ha sido revisada",
    ):
        assert words in text
    english = PdfReader(io.BytesIO(printing.mailer_pdf(draft))).pages[0].extract_text()
    assert "disponible en español" in english and "Proposed," in english


def test_a_later_step_is_noticed_in_each_language(draft, on):
    texts = dict.fromkeys(("title", "reason", "basis", "hearing_place", "protest_address"), "Tarifas")
    draft.languages.create(utility=draft.utility, language="es", **texts)
    mail(draft, on)
    adopt(draft)
    content = str(adopting.issue_step_notice(draft.later_steps.first()).content)
    assert "cambian el 1 de julio de 2026. Este cambio forma parte de “Tarifas”" in content


def test_a_case_is_written_and_taken_to_adoption_by_api(draft, on):
    user = person(draft.utility, "staff")
    staff, url = signed_in(user), "/api/v1/rate-cases/"
    adopting.close_case(draft)

    def post(path, body, client=staff):
        return client.post(path, body, content_type="application/json")

    case = {
        name: getattr(draft, name)
        for name in ("title", "reason", "basis", "hearing_place", "protest_address")
    }
    case |= {
        "utility": "case",
        "code": "api",
        "hearing_on": HEARING,
        "hearing_at": "13:00",
        "objections_due": HEARING,
    }
    case["versions"] = [{"schedule": "water", "effective": "2025-08-01", "tables": write_schedule(RATES)}]
    example = {"schedule": "water", "label": "Home", "answers": "usage=5"}
    assert post(url, case, signed_in(person(draft.utility, "auditor"))).status_code == 403
    assert (
        "examples, item 1, answers" in post(url, case | {"examples": [example | {"answers": "use=5"}]}).text
    )
    assert RateCase.objects.count() == 1
    url += f"{post(url, case).json()['id']}/"
    assert staff.patch(url, {"examples": [example]}, content_type="application/json").status_code == 200
    assert (
        post(
            "/api/v1/mailing-list/", {"utility": "case", "parcel": "1", "name": "A", "address": "B"}
        ).status_code
        == 201
    )
    assert post(f"{url}issue/", {}).json()["status"] == "noticed"
    assert staff.patch(url, {"title": "Other"}, content_type="application/json").status_code == 400
    post(f"{url}mailing/", {"day": "2025-04-20"})
    on("2025-06-10")
    staff = signed_in(user)
    assert (
        post(f"{url}adopt/", {"on": HEARING, "authority": "Resolution 2"}, staff).json()["status"]
        == "adopted"
    )


def test_a_letter_that_names_two_parcels_is_never_counted_as_one(mailed):
    with pytest.raises(BadFile, match="enter the letter once for each"):
        load(mailed.utility, "protests", 'parcel,name,received\n"048-1234-011, 048-1234-012",A,2025-05-01')
    texts = (
        "048-1234-011 048-1234-012",
        "0481234011 and 0481234012",
        "APN 048 1234 011",
        "048-1234-011, Unit 2",
    )
    assert [parcels_named(text) for text in texts] == [2, 2, 1, 1]


def test_an_index_moves_arithmetic_and_names_a_formula_that_it_cannot():
    index = Escalator("index", "the CPI", ("service", "fire"), date(2027, 1, 1))
    rates = schedule(
        *("charge service", "rate service | value: 11.50*3", "charge fire", "rate fire | value: service / 10")
    )
    assert adjusted(rates, index, Decimal(300), Decimal(310))[0].rates[0].value == "35.65"
    assert ["service / 10" in cause for cause in unadjustable(rates, index)] == [True]


def test_a_later_adjustment_cannot_undo_an_earlier_one(draft, on):
    index = clause(draft, kind="index", follows="the CPI", charges="service")
    passed = clause(draft, kind="pass-through", follows="the wholesale rate", charges="flow")
    mail(draft, on), adopt(draft)
    today, figures = on("2027-06-01"), (Decimal(300), Decimal(310), "BLS")
    later = adjusting.plan_adjustment(index, date(2028, 3, 1), *figures)
    earlier = adjusting.plan_adjustment(passed, date(2027, 10, 1), Decimal(2), Decimal(3), "Its notice")
    adopting.issue_step_notice(later)
    with pytest.raises(Refused, match="would undo the adjustment of October 1, 2027"):
        adopting.record_step_mailing(later, today)
    adjusting.drop_adjustment(earlier)
    adopting.record_step_mailing(later, today)
    with pytest.raises(Refused, match="March 1, 2028 is adopted, and would undo it"):
        adjusting.plan_adjustment(passed, date(2027, 10, 1), Decimal(2), Decimal(3), "Its notice")
