"""Importing deliveries, validated and with history, against a default django-import-export resource."""

from agencies.core.quantities.periods import Month
from tests.benchmarks.harness import deliveries, measure, sizes

MONTHS = 200


def ours(rows):
    from agencies.core.tables.definition import TABLES
    from agencies.core.tables.importer import import_file

    utility, text = deliveries(rows // MONTHS, MONTHS, Month(2025, 6))

    def work():
        assert import_file(TABLES["deliveries"], text.encode(), utility).counts["new"] == rows

    return work


def default(rows):
    import tablib
    from import_export import fields, resources, widgets

    from agencies.models import Agency, Delivery

    utility, text = deliveries(rows // MONTHS, MONTHS, Month(2025, 6))

    class Resource(resources.ModelResource):
        agency = fields.Field("agency", "agency", widgets.ForeignKeyWidget(Agency, "code"))

        class Meta:
            model = Delivery
            fields = ("agency", "period", "volume", "unit")
            import_id_fields = ("agency", "period")

        def init_instance(self, row=None):
            return Delivery(utility=utility)

    def work():
        assert (
            Resource().import_data(tablib.Dataset().load(text, "csv"), raise_errors=True).totals["new"]
            == rows
        )

    return work


if __name__ == "__main__":
    for rows in sizes(20_000):
        (fast, memory), (slow, their_memory) = measure(ours, rows), measure(default, rows)
        print(
            f"Import of {rows:,} deliveries: {slow / fast:.1f} times as fast as the default resource "
            f"(target 5); peak {memory:.0f} MB against {their_memory:.0f} MB"
        )
