from typing import Any

from django import forms

from agencies.core.fields import FigureField
from agencies.core.web.forms import ClaimForm
from agencies.models import Agency, Program
from tariffs.wholesale.models import Appeal, Certification, ChargeKind, PurchaseOrder
from tariffs.wholesale.rules.installments import USUAL_PLANS, PlanMonths


class CertificationForm(ClaimForm):
    class Meta:
        model = Certification
        fields = ["month", "source", "program", "treated", "af", "document"]

    def __init__(self, agency: Agency, **options: Any) -> None:
        super().__init__(agency, **options)
        for name in ("source", "program"):
            field: Any = self.fields[name]
            field.queryset, field.to_field_name = Program.objects.filter(utility=agency.utility), "code"
        self.initial["source"] = Program.FULL_SERVICE


class AppealForm(ClaimForm):
    class Meta:
        model = Appeal
        fields = ["order", "project", "began", "af", "document"]
        widgets = {"began": forms.DateInput({"type": "date"}, "%Y-%m-%d")}

    def __init__(self, agency: Agency, **options: Any) -> None:
        super().__init__(agency, **options)
        field: Any = self.fields["order"]
        field.queryset, field.empty_label = (
            PurchaseOrder.objects.filter(agency=agency).select_related("agency"),
            None,
        )


class PlansForm(forms.Form):
    def __init__(
        self, plans: dict[str, str], offered: dict[str, tuple[PlanMonths, ...]] | None = None, **options: Any
    ) -> None:
        super().__init__(initial=plans, **options)
        for charge in plans:
            self.fields[charge] = forms.ChoiceField(
                label=ChargeKind(charge).label,
                choices=[(plan.code, plan.name) for plan in (offered or {}).get(charge, USUAL_PLANS)],
            )


class LowerPeakForm(forms.Form):
    summer = forms.TypedChoiceField(label="In the summer of", coerce=int)
    cfs = FigureField().formfield(label="No day above (cfs)")

    def __init__(self, summers: list[int], **options: Any) -> None:
        super().__init__(**options)
        field: Any = self.fields["summer"]
        field.choices = [(summer, summer) for summer in summers]
