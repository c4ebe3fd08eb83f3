"""Asks for missing deliveries before invoices are drafted, where staff have not chosen the day."""

from django.db import migrations
from django.utils import timezone

DAY = 3


def move(apps, schema_editor):
    StepRule, Version = (apps.get_model("agencies", name) for name in ("StepRule", "HistoricalStepRule"))
    drafting = StepRule.objects.filter(kind="draft-invoices", day__range=(DAY + 1, 10)).values("utility")
    for rule in StepRule.objects.filter(kind="deliveries", day=10, utility__in=drafting):
        if Version.objects.filter(id=rule.pk).count() == 1:
            rule.day = DAY
            rule.save()
            Version.objects.create(
                history_date=timezone.now(),
                history_type="~",
                history_change_reason="Moved by an upgrade, to come before the invoices are drafted",
                **{field.attname: getattr(rule, field.attname) for field in StepRule._meta.fields},
            )


class Migration(migrations.Migration):
    dependencies = [("agencies", "0005_utility_features")]
    operations = [migrations.RunPython(move, migrations.RunPython.noop)]
