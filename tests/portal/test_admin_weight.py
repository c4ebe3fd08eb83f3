"""The admin's pages stay light, whatever a new version of its theme would put in them."""

from tests.helpers import load, person, signed_in


def test_a_row_of_a_list_is_small_and_can_be_ticked_and_opened(utility):
    staff, url = signed_in(person(utility, "staff")), "/admin/agencies/agency/"
    load(utility, "agencies", "code,name\na0,<b>First")
    one = staff.get(url).text
    load(utility, "agencies", "code,name\n" + "".join(f"a{n},Agency {n}\n" for n in range(1, 11)))
    eleven = staff.get(url).text
    assert len(eleven) - len(one) < 10 * 1500
    assert eleven.count('name="_selected_action"') == 11 and "&lt;b&gt;First" in eleven
    assert f'href="{url}{utility.customers().first().pk}/change/"' in eleven
    assert f'<a href="{url}" class="active">' in eleven
