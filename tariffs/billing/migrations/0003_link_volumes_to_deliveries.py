from django.db import migrations
from django.utils import timezone


def link_volumes(apps, schema_editor):
    """Links each matched volume to its delivery, and takes up any correction that was made to that."""
    volumes, versions = (apps.get_model("billing", name) for name in ("MeterVolume", "HistoricalMeterVolume"))
    metered = apps.get_model("agencies", "Delivery").objects.filter(program__code="full-service")
    deliveries = {
        (each.agency_id, each.period, each.connection.code.lower()): each
        for each in metered.exclude(connection=None).select_related("connection")
    }
    linked, history = [], []
    for volume in volumes.objects.filter(matched=True).order_by("-pk"):
        if not (delivery := deliveries.pop((volume.agency_id, volume.month, volume.meter.lower()), None)):
            continue
        agrees = (volume.volume, volume.unit) == (delivery.volume, delivery.unit)
        volume.became, volume.volume, volume.unit = delivery, delivery.volume, delivery.unit
        linked.append(volume)
        history.append(
            versions(
                **{field.attname: getattr(volume, field.attname) for field in volumes._meta.concrete_fields},
                history_date=timezone.now(),
                history_type="~",
                history_change_reason="Linked to its delivery" if agrees else "Its delivery was corrected",
            )
        )
    volumes.objects.bulk_update(linked, ["became", "volume", "unit"], batch_size=500)
    versions.objects.bulk_create(history, batch_size=500)


class Migration(migrations.Migration):
    dependencies = [("billing", "0002_withdrawals_and_linked_volumes")]

    operations = [migrations.RunPython(link_volumes, migrations.RunPython.noop)]
