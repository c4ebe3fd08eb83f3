from django.db import migrations
from django.utils import timezone


def begin_after_issued_invoices(apps, schema_editor):
    """Earlier pumping bills were sent some other way, and must not come back as corrections."""
    accounts, versions = (apps.get_model("schedules", f"{each}PumpingAccount") for each in ("", "Historical"))
    issued = apps.get_model("billing", "Invoice").objects.filter(status="issued").order_by("-month")
    for account in accounts.objects.all():
        if last := issued.filter(utility=account.utility_id).first():
            account.first_month = last.month + 1
            account.save()
            versions.objects.create(
                **{field.attname: getattr(account, field.attname) for field in accounts._meta.concrete_fields},
                history_date=timezone.now(),
                history_type="~",
                history_change_reason="Pumping bills go on invoices from this month",
            )


class Migration(migrations.Migration):
    dependencies = [("schedules", "0003_pumping_first_month"), ("billing", "0004_readings_and_recurring_charges")]

    operations = [migrations.RunPython(begin_after_issued_invoices, migrations.RunPython.noop)]
