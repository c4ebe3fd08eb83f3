from agencies.core.documents import pdf
from agencies.models import Notice
from tests.forms import PageForm
from tests.helpers import drawing_under_lock, person, signed_in


def test_a_notice_is_issued_only_as_it_was_confirmed(draft, monkeypatch):
    staff, usual = signed_in(person(draft.utility, "staff")), pdf.write_pdf
    url = f"/admin/ratecases/ratecase/{draft.pk}/issue/"

    def edit_and_draw(html):
        draft.examples.update(answers="usage=6")
        return usual(html)

    monkeypatch.setattr(pdf, "write_pdf", edit_and_draw)
    with drawing_under_lock() as drawn:
        assert "it changed after you confirmed it" in PageForm(staff, url).send().text
        assert not Notice.objects.exists()
        assert "is issued. Mail it by April 26, 2025" in PageForm(staff, url).send(follow=True).text
    assert Notice.objects.get().issued_by == staff.user and not drawn
