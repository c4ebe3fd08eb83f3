"""The admin shows one utility at a time. `?utility=CODE` on any of its addresses chooses it."""

from typing import Any

from agencies.core.models import Utility
from agencies.core.quantities.style import adopt

SESSION_KEY = "utility"


def staffed_utilities(request: Any) -> list[Utility]:
    if not hasattr(request, "staffed_utilities"):
        request.staffed_utilities = list(Utility.objects.restrict(request.user, "inspect").order_by("pk"))
    return list(request.staffed_utilities)


def current_utility(request: Any) -> Utility | None:
    utilities, pk = staffed_utilities(request), request.session.get(SESSION_KEY)
    return next((utility for utility in utilities if utility.pk == pk), utilities[0] if utilities else None)


def choose_utility(request: Any, **match: object) -> bool:
    """Makes the user's utility with that `pk` or `code` the current one, if there is one."""
    for utility in staffed_utilities(request):
        if all(str(getattr(utility, name)) == str(value) for name, value in match.items()):
            if current_utility(request) != utility:
                request.session[SESSION_KEY] = utility.pk
            adopt(utility.style)
            return True
    return False
