import io
from datetime import date

import pytest
from django.core.exceptions import ValidationError
from pypdf import PdfReader

from agencies.core.errors import BadFile, Refused
from agencies.models import Mail, Notice, Step
from tariffs.engine import scaled
from tariffs.ratecases.admin.overview import obstacles
from tariffs.ratecases.audits import cases_match_their_notices
from tariffs.ratecases.models import Protest, RateCase
from tariffs.ratecases.rules.proposals import Example, RateProposal, Rates
from tariffs.ratecases.rules.protests import COUNTED
from tariffs.ratecases.services import adopting, counting, loading, noticing, registers, standing
from tariffs.ratecases.wording.proposals import bills_grid
from tariffs.schedules.models import Version
from tariffs.schedules.services import versions
from tests.forms import PageForm
from tests.helpers import calendar_on, csv_rows, load, person, signed_in, zanjero
from tests.tariffs.rate_examples import RATES

HEARING = date(2025, 6, 10)


def protest(case, *parcels):
    rows = "".join(f"{parcel},Someone,2025-05-01\n" for parcel in parcels)
    return load(case.utility, "protests", f"parcel,name,received\n{rows}")


def adopt(case, *codes):
    adopting.adopt_case(case, HEARING, "Resolution 1", codes or None)


def adopted(case):
    return [(v.schedule.code, v.effective.year) for v in loading.versions_of(case) if v.is_adopted]


def change_first_step(case, percent):
    version = versions.return_to_draft(loading.versions_of(case)[0])
    versions.revise(version, scaled(version.tables, percent))


def adopt_alone(case, percent, effective):
    first = Version.objects.filter(schedule__code="water").earliest("effective")
    return versions.adopt(versions.propose(versions.copy_version(first, effective, percent)))


@pytest.mark.pdf
def test_the_notice_says_all_that_the_law_asks(draft):
    pages = PdfReader(io.BytesIO(noticing.issue_hearing_notice(draft).pdf.read())).pages
    text = " ".join(" ".join(page.extract_text() for page in pages).split())
    for words in (
        "Tuesday, June 10, 2025, at 1:15 p.m., at Town Hall",
        "Pipes are aging.",
        "By cost of service.",
        "Home $20.00 $22.00 +$2.00 $24.00 +$2.00",
        "$2.00 $2.20 $2.40",
        "PO Box 1",
        "within 120 days",
        "Signature and date",
    ):
        assert words in text


def test_a_notice_is_refused_with_every_reason(draft, on):
    on("2025-04-27")
    draft.addressees.filter(schedules="").delete()
    draft.examples.filter(schedule__code="water").delete()
    with pytest.raises(Refused, match=r"(?s)only 44 days.*Water needs an example.*no parcel under Sewer"):
        noticing.issue_hearing_notice(draft)
    assert draft.is_draft and not Notice.objects.exists()


def test_a_late_mailing_needs_a_new_notice_and_protests_stand(draft, on):
    first = noticing.issue_hearing_notice(draft)
    with pytest.raises(Refused, match="only 40 days"):
        noticing.record_mailing(draft, on("2025-05-01"))
    protest(draft, "1-3")
    standing.take_back(draft)
    assert not Version.objects.filter(published=True).exists()
    draft.hearing_on = draft.objections_due = date(2025, 6, 24)
    draft.save()
    second = noticing.issue_hearing_notice(draft)
    assert second.reference != first.reference and "June 24" in second.letter.summary
    assert loading.count_protests(draft).counts["water"].protests == 1


@pytest.mark.parametrize(
    ("host", "publish", "given"),
    [("example.org", True, True), ("example.org", False, False), ("127.0.0.1:8000", True, False)],
)
def test_the_notice_gives_its_web_address_only_if_that_will_open(draft, settings, host, publish, given):
    settings.SITE_URL = f"http://{host}"
    assert (host in str(noticing.issue_hearing_notice(draft, publish=publish).content)) == given


def test_the_mailing_list_has_one_piece_for_each_name_and_address(draft):
    _, *rows = registers.mailing_list(draft)
    assert [row[0] for row in rows] == ["Owner D", "Tenant A", "Owner B", "=Owner C", "Owner A"]
    assert (rows[0][4], rows[1][5], rows[-1][6]) == ("04101", "tenant", "1-1; 1-2")


def test_a_parcel_number_that_a_spreadsheet_has_shortened_is_refused(draft):
    with pytest.raises(BadFile, match=r"line 2, column parcel.*as text"):
        load(draft.utility, "mailing-list", "parcel,name,address\n4.81234E+11,Owner E,6 Example Street")


def test_the_roll_is_fixed_by_the_notice(mailed):
    with pytest.raises(BadFile, match="past its draft"):
        load(mailed.utility, "mailing-list", "case,parcel,name,address\n2025,1-6,Owner E,6 Example Street")


def test_correcting_a_letter_s_number_drops_the_clerk_s_match(mailed):
    protest(mailed, "1-1", "1-3-00")
    letter = mailed.protests.get(parcel="1-3-00")
    counting.settle_letter(letter, "1-1", "")
    page = PageForm(
        signed_in(person(mailed.utility, "staff")), f"/admin/ratecases/protest/{letter.pk}/change/"
    )
    assert page.send(parcel="1-3").status_code == 302
    letter.refresh_from_db()
    assert (letter.listed_as, set(counting.verdicts_of([mailed], list(mailed.protests.all())).values())) == (
        "",
        {COUNTED},
    )


def test_adoption_with_half_of_the_parcels_protesting(mailed):
    protest(mailed, "1-1", "01 001", "1-3", "9-9")
    with pytest.raises(Refused, match="letters that match no parcel could add 1"):
        adopt(mailed)
    counting.settle_letter(mailed.protests.get(parcel="9-9"), set_aside="it is not served")
    adopt(mailed)
    assert adopted(mailed) == [("water", 2025), ("water", 2026), ("sewer", 2025), ("sewer", 2026)]
    quote = zanjero("quote", "water", "usage=5", "--utility", "case", "--date", "2025-07-01")
    assert csv_rows(quote)[-1]["amount"] == "22.00"
    with pytest.raises(Refused, match="Adopted"):
        adopt(mailed)
    with pytest.raises(BadFile, match="register is closed"):
        load(mailed.utility, "protests", "case,parcel,name,received\n2025,1-4,Late,2025-06-10")
    assert not list(cases_match_their_notices(mailed.utility))


def test_a_majority_blocks_only_the_charge_that_it_pays(mailed):
    protest(mailed, "1-1", "1-2")
    with pytest.raises(Refused, match="majority protest against Sewer: 2 of 2"):
        adopt(mailed)
    assert not adopted(mailed)
    adopt(mailed, "water")
    assert (adopted(mailed), mailed.blocked) == ([("water", 2025), ("water", 2026)], ["sewer"])
    with pytest.raises(Refused, match="only through a rate case"):
        versions.adopt(versions.propose(loading.versions_of(mailed)[2]))


def test_adoption_waits_for_the_mailing_and_the_hearing(draft, on):
    noticing.issue_hearing_notice(draft)
    on("2025-06-10")
    with pytest.raises(Refused, match="mailing is not recorded"):
        adopt(draft)
    noticing.record_mailing(draft, date(2025, 4, 21))
    noticing.continue_hearing(draft, date(2025, 6, 17))
    with pytest.raises(Refused, match="too early"):
        adopt(draft)
    adopting.adopt_case(draft, on("2025-06-17"), "Resolution 1")
    assert len(adopted(draft)) == 4


def test_lower_rates_are_adopted_and_higher_are_not(mailed):
    change_first_step(mailed, 1)
    with pytest.raises(Refused, match=r"\$11.11, above the noticed \$11.00"):
        adopt(mailed)
    version = loading.versions_of(mailed)[0]
    versions.revise(version, scaled(version.tables, -5))
    adopt(mailed)
    assert len(adopted(mailed)) == 4


@pytest.mark.parametrize("then", [lambda case: None, standing.take_back, adopting.close_case, adopt])
def test_a_rise_cannot_be_adopted_round_the_case(mailed, then):
    then(mailed)
    with pytest.raises(Refused, match="only through a rate case"):
        adopt_alone(mailed, 15, date(2025, 9, 1))
    assert adopt_alone(mailed, -5, date(2025, 10, 1)).is_adopted


def test_an_objection_is_no_protest_and_must_be_answered(mailed):
    objection = mailed.objections.create(
        utility=mailed.utility, name="Owner B", email="b@example.org", received=HEARING, grounds="Too high."
    )
    assert loading.count_protests(mailed).counts["water"].protests == 0
    with pytest.raises(Refused, match="Owner B has no written answer"):
        adopt(mailed)
    assert "It is at cost." in str(noticing.answer_objection(objection, "It is at cost.").content)
    with pytest.raises(Refused, match="was answered"):
        noticing.answer_objection(objection, "Again.")
    assert "It is at cost." in Mail.objects.get().body
    adopt(mailed)


def test_a_protest_cannot_arrive_tomorrow(mailed):
    late = Protest(utility=mailed.utility, case=mailed, parcel="1-1", name="A", received=date(2025, 6, 11))
    with pytest.raises(ValidationError, match="has not come yet"):
        late.full_clean()


def test_deadlines_are_on_the_calendar_and_a_later_step_is_noticed_once(draft, on):
    def due(status=Step.OPEN):
        steps = Step.objects.filter(rule__kind__startswith="rate-", status__in=status)
        return {step.title.partition(":")[0]: str(step.due) for step in steps}

    utility = draft.utility
    person(utility, "staff")
    for day in ("2025-03-01", "2025-04-20"):
        calendar_on(utility, day)
    assert due() == {
        "Mail the notice": "2025-04-26",
        "Objections close": "2025-06-10",
        "Public hearing": "2025-06-10",
        "Answer the objections": "2025-06-10",
        "Record the decision": "2025-06-30",
    }
    assert Mail.objects.filter(subject__contains="Mail the notice").exists()
    noticing.issue_hearing_notice(draft)
    noticing.record_mailing(draft, date(2025, 4, 20))
    calendar_on(utility, on("2025-06-10"))
    adopt(draft)
    calendar_on(utility, "2025-06-11")
    assert due() == {
        "Last day for a legal challenge": "2025-10-29",
        "Prepare the notice of the rates of July 1, 2026": "2026-05-02",
        "Mail the notice of the rates of July 1, 2026": "2026-06-01",
    }
    for day in ("2026-05-02", "2026-05-03"):
        calendar_on(utility, day)
    notice = Notice.objects.get(kind="rate-step")
    assert "'Home', '$22.00', '$24.00', '+$2.00'" in str(notice.letter.blocks)
    step = draft.later_steps.get()
    adopting.record_step_mailing(step, on("2026-06-04"))
    assert step.earliest == date(2026, 7, 4)
    calendar_on(utility, "2026-06-04")
    assert not [title for title in due() if "July 1" in title]


def test_verify_finds_what_was_changed_behind_the_product(mailed):
    protest(mailed, "1-1", "1-3")
    adopt(mailed)
    RateCase.objects.update(mailed_on=date(2025, 5, 1))
    mailed.addressees.filter(parcel="1-5").delete()
    Protest.objects.filter(parcel="1-3").update(parcel="1-2", key="1-2")
    roll, wait, majority = cases_match_their_notices(mailed.utility)
    assert "mailing list" in roll and "waiting period" in wait and "Sewer was adopted against" in majority


@pytest.mark.parametrize(
    ("state", "typed", "written"),
    [
        ("ma", "2134", "02134"),
        ("MA", "21341234", "02134-1234"),
        ("CA", "946071234", "94607-1234"),
        ("CA", "94607.0", "94607"),
        ("NSW", "2000", "2000"),
        ("BC", "V6B 1A1", "V6B 1A1"),
    ],
)
def test_a_zip_code_is_mended_where_a_spreadsheet_has_spoilt_it(draft, state, typed, written):
    load(
        draft.utility, "mailing-list", f"parcel,name,address,state,zip\n2-1,Owner E,PO Box 2,{state},{typed}"
    )
    assert draft.addressees.values_list("state", "zip").get(parcel="2-1") == (state.upper(), written)


def test_example_bills_say_what_period_they_cover():
    steps = (Rates(date(2025, 7, 1), (RATES / "ebmud-water-2025-07-01.csv").read_text()),)
    shop, both = (
        Example("Shop", "class=other meter=1 usage=5"),
        Example("Inn", "class=other meter=1 usage=5 months=2"),
    )
    alone = bills_grid(RateProposal("water", "Water", current=None, steps=steps, examples=(shop,)))
    assert alone.caption == "Water: example bills, for one month"
    mixed = bills_grid(RateProposal("water", "Water", current=None, steps=steps, examples=(shop, both)))
    assert [row.cells[0] for row in mixed.rows] == ["Shop, for one month", "Inn, for 2 months"]


def test_another_open_case_on_the_same_schedule_is_pointed_out(draft):
    assert "same schedule" not in str(obstacles(draft))
    other = RateCase.objects.get(pk=draft.pk)
    other.pk, other.code, other.title = None, "march", "Rates for March"
    other.save()
    version = versions.copy_version(loading.versions_of(draft)[0], date(2026, 3, 1), 5)
    other.proposals.create(utility=draft.utility, version=version)
    assert "“Rates for March” is open on the same schedule" in obstacles(draft)[1].text
