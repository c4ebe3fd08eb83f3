from shortage.plan.models import Post, Transfer
from tests.routes import on_agency

CUSTOMER = ("sfpuc", "mountain-view")


def a_rationed_month(agency):
    return agency.notices.filter(kind="excess-use")[0].frozen_inputs.year.months[0]


ROUTES = {
    **{
        f"shortage:{name}": on_agency(*CUSTOMER)
        for name in ("overview", "bank", "budget", "transfers", "board")
    },
    "shortage:statement": on_agency(*CUSTOMER, a_rationed_month),
    "shortage:shares": on_agency("sfpuc", "bawsca"),
    "shortage:transfer": on_agency(*CUSTOMER, lambda agency: Transfer.objects.filter(giver=agency).last().pk),
    "shortage:post": on_agency(*CUSTOMER, lambda agency: Post.objects.filter(agency=agency)[0].pk),
}
