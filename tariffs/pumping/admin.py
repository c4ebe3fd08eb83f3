from typing import Any

from django.contrib import admin

from agencies.core.admin.base import RecordAdmin, ScopedInline
from agencies.core.documents.blocks import Block, Link
from tariffs.pumping.models import LOADS, ConnectedLoad, PumpingAccount, PumpingReading, SeasonChoice
from tariffs.pumping.services import histories
from tariffs.pumping.wording import bills_blocks

SECTION = "Pumping"


class LoadInline(ScopedInline):
    model = ConnectedLoad


class SeasonInline(ScopedInline):
    model = SeasonChoice


@admin.register(PumpingAccount)
class PumpingAccountAdmin(RecordAdmin):
    section, order = SECTION, 10
    list_display = ["code", "agency", "location", "schedule"]
    list_filter = ["agency"]
    search_fields = ["code", "location", "agency__name"]
    autocomplete_fields = ["agency"]
    inlines = [LoadInline, SeasonInline]

    def summary(self, request: Any, account: PumpingAccount) -> list[Block]:
        (history,) = histories(PumpingAccount.objects.filter(pk=account.pk))
        link = Link("The customer's page", account.get_absolute_url())
        return [link, *bills_blocks(history, history.within(None))]


class OfAccountAdmin(RecordAdmin):
    section = SECTION
    list_filter = ["account"]
    search_fields = ["account__code", "account__agency__name"]
    autocomplete_fields = ["account"]


@admin.register(PumpingReading)
class ReadingAdmin(OfAccountAdmin):
    order = 20
    list_display = ["account", "first_day", "last_day", "kwh", "opening", "closing"]


@admin.register(SeasonChoice)
class SeasonAdmin(OfAccountAdmin):
    order, seldom = 30, True
    list_display = ["account", "year", "season"]


@admin.register(ConnectedLoad)
class LoadAdmin(OfAccountAdmin):
    order, seldom = 40, True
    list_display = ["account", "effective", *LOADS]
