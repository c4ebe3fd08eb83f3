"""§3.07.A and B: consents, and notices of an emergency."""

from agencies.minimums.models import EmergencyNotice
from tests.helpers import agency, load, person, signed_in

FORM = {"nature": "A main broke", "source": "Next Town", "volume": "1,200", "unit": "af"}


def customer(utility, code):
    return signed_in(person(utility, "customer", agency(utility, code)))


def test_a_customer_sees_its_own_consents(four):
    load(four, "consents", "agency,source,granted,mgd\nacwd,Hill Wells,2020-01-05,1.5")
    pages = {
        code: customer(four, code).get(agency(four, code).url("agencies:contract")).text
        for code in ("acwd", "milpitas")
    }
    assert "Hill Wells" in pages["acwd"] and "1.500 mgd" in pages["acwd"]
    assert "Hill Wells" not in pages["milpitas"]


def test_an_emergency_notice_gives_nature_amount_and_duration_to_staff_once(
    four, mailoutbox, django_capture_on_commit_callbacks
):
    staff, client, url = person(four, "staff"), customer(four, "acwd"), agency(four, "acwd").url
    form = FORM | {"starts": "2024-03-01", "expected_end": "2024-03-09"}
    with django_capture_on_commit_callbacks(execute=True):
        answers = [client.post(url("agencies:emergency"), form).status_code for _ in range(2)]
    assert answers[0] == 302 and answers[1] != 302 and EmergencyNotice.objects.count() == 1
    [mail] = mailoutbox
    assert mail.to == [staff.email]
    assert all(part in mail.body for part in ("A main broke", "1,200", "March 1, 2024", "March 9, 2024"))


def test_an_emergency_cannot_end_before_it_begins(four):
    form = FORM | {"starts": "2024-03-09", "expected_end": "2024-03-01"}
    answer = customer(four, "acwd").post(agency(four, "acwd").url("agencies:emergency"), form)
    assert list(answer.context["form"].errors) == ["expected_end"] and not EmergencyNotice.objects.exists()
