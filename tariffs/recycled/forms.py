from typing import Any

from agencies.core.quantities.periods import Year
from agencies.core.web.forms import ClaimForm
from agencies.models import Agency
from tariffs.recycled.models import Entitlement, Replacement


class ReplacementForm(ClaimForm):
    class Meta:
        model = Replacement
        fields = ["kind", "af", "seller", "document"]

    def __init__(self, agency: Agency, year: Year, **options: Any) -> None:
        super().__init__(agency, **options)
        self.instance.year = year
        entitled = Entitlement.objects.filter(utility=agency.utility, year=year).exclude(agency=agency)
        seller: Any = self.fields["seller"]
        seller.queryset, seller.to_field_name = (
            Agency.objects.filter(pk__in=entitled.values("agency")),
            "code",
        )
