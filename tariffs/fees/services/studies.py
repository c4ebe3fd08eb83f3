from collections import defaultdict
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from fractions import Fraction
from typing import Any

from django.db import transaction
from simple_history.utils import bulk_create_with_history

from agencies.core.errors import Refused
from agencies.core.quantities.figures import rounded
from agencies.core.quantities.periods import DAY
from tariffs.fees.models import Study, StudyRate
from tariffs.fees.rules import derived_rates, wastewater_capacity, water_capacity
from tariffs.fees.rules.derived_rates import DerivedRate
from tariffs.fees.rules.valuation import Asset
from tariffs.fees.rules.wastewater_capacity import WastewaterCharges, WastewaterStudy
from tariffs.fees.rules.water_capacity import Region, WaterCharges, WaterStudy
from tariffs.schedules.models import Version
from tariffs.schedules.services.lookup import Timeline
from tariffs.schedules.services.versions import make_draft

ESCALATED = ("replacement_cost", "depreciation", "stated_value")


@dataclass(frozen=True)
class Derivation:
    assets: tuple[Asset, ...]
    charges: WaterCharges | WastewaterCharges
    rates: list[DerivedRate]


def derive(study: Study) -> Derivation:
    assets = tuple(
        Asset(
            row.account, row.description, row.replacement_cost, row.depreciation or Decimal(0), row.regional
        )
        for row in study.assets.all()
    )
    factors: dict[str, dict[str, Decimal]] = defaultdict(dict)
    for factor in study.factors.all():
        factors[factor.account][factor.part] = factor.percent
    demands, money = study.demands.all(), (study.reserves, study.debt)
    charges: WaterCharges | WastewaterCharges
    if study.is_water:
        regions = tuple(Region(demand.part, demand.amount, demand.stated_value) for demand in demands)
        projects = {project.name: project.cost for project in study.projects.all()}
        charges = water_capacity.derive(
            WaterStudy(assets, *money, regions, factors, projects, study.new_demand_mgd)
        )
    else:
        influent = {demand.part: demand.amount for demand in demands}
        charges = wastewater_capacity.derive(WastewaterStudy(assets, *money, factors[""], influent))
    return Derivation(assets, charges, [_rate(charges, rate) for rate in study.rates.all()])


def _rate(charges: WaterCharges | WastewaterCharges, rate: StudyRate) -> DerivedRate:
    places = 2 * rate.cents
    loads = {"flow": rate.ccf, "cod": rate.cod_lb, "tss": rate.tss_lb}
    if isinstance(charges, WaterCharges) and rate.gpd:
        result = charges.connection(rate.region, rate.gpd, rate.component, places)
    elif isinstance(charges, WastewaterCharges) and any(loads.values()):
        result = charges.connection(loads, places)
    else:
        raise Refused(f"The derived rate “{rate}” gives no use for this kind of study.")
    return DerivedRate(rate.charge, rate.when, *result)


@transaction.atomic
def draft_schedule(study: Study, effective: date) -> Version:
    """Makes a draft of the study's schedule: the version before that date, with the study's
    rates written in.
    """
    rates = derive(study).rates
    if not (study.schedule and rates):
        raise Refused("Name the study's schedule, and list its derived rates, first.")
    revised = derived_rates.applied(Timeline(study.schedule).on(effective - DAY).tables, rates)
    return make_draft(study.schedule, revised.with_settings(source=study.name), effective, study.name)


@transaction.atomic
def copy_study(study: Study, code: str, name: str, escalation: Decimal) -> Study:
    """Makes a new study with the same inputs, and its assets' values raised by `escalation` percent."""
    copy = Study.objects.get(pk=study.pk)
    copy.pk, copy._state.adding, copy.code, copy.name = None, True, code, name
    copy.notes = f"Copied from “{study}”, with asset values raised by {escalation}%."
    if copy.others().filter(code__iexact=code).exists():
        raise Refused(f"Another study has the code “{code}”.")
    copy.save()
    tables: list[Any] = [study.assets, study.factors, study.demands, study.projects, study.rates]
    for table in tables:
        rows = list(table.all())
        for row in rows:
            row.pk, row.study = None, copy
            for field in ESCALATED:
                if value := getattr(row, field, None):
                    setattr(row, field, rounded(Fraction(value) * (1 + Fraction(escalation) / 100)))
        bulk_create_with_history(rows, table.model)
    return copy
