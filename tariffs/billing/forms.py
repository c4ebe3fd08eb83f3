from django import forms

from agencies.core.fields import MoneyField


class QueryForm(forms.Form):
    question = forms.CharField(label="Your question about this line", widget=forms.Textarea, max_length=4000)


class QueryAnswerForm(forms.Form):
    answer = forms.CharField(widget=forms.Textarea, max_length=4000)
    credit = MoneyField(blank=True).formfield(
        label="Credit on the next invoice ($)",
        help_text="Optional. If a delivery was wrong, correct it instead: the next invoice follows.",
    )
