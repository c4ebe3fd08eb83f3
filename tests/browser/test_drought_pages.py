from agencies.models import Utility
from portal.examples import load_examples
from shortage.plan.models import Declaration, Transfer
from tests.helpers import agency, person


def test_the_example_drought_at_desktop_and_phone_width(transactional_db, visit, looks_finished):
    load_examples(["sfpuc", "minimums", "drought"])
    utility = Utility.objects.get()
    customer, association = agency(utility, "palo-alto"), utility.association()
    visits = {
        person(utility, "customer", customer): {
            name: customer.url(f"shortage:{name}")
            for name in ("overview", "bank", "budget", "transfers", "board")
        },
        person(utility, "association", association): {"members": association.url("shortage:overview")},
        person(utility, "staff"): {
            "scenarios": "/admin/shortage/declaration/scenarios/",
            "declaration": f"/admin/shortage/declaration/{Declaration.objects.first().pk}/change/",
            "transfer": f"/admin/shortage/transfer/{Transfer.objects.last().pk}/change/",
        },
    }
    for user, urls in visits.items():
        for width in ("desktop", "phone"):
            page = visit(user, width == "phone")
            page.set_default_timeout(120_000)
            for name, url in urls.items():
                assert page.goto(url).ok
                looks_finished(page, f"drought-{name}-{width}")
