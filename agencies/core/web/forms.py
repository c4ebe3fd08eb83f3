from typing import Any

from django import forms

from agencies.core.models import Agency


class ClaimForm(forms.ModelForm[Any]):
    """The agency and the day of receipt are no fields, but the model's checks still see them."""

    def __init__(self, agency: Agency, **options: Any) -> None:
        super().__init__(**options)
        vars(self.instance).update(utility_id=agency.utility_id, received=agency.utility.today())
        self.instance.agency = agency

    def add_error(self, field: str | None, error: Any) -> None:
        for name in set(getattr(error, "error_dict", ())) - {*self.fields, "__all__"}:
            error.error_dict.setdefault("__all__", []).extend(error.error_dict.pop(name))
        super().add_error(field, error)
