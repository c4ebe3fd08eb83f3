import re
from collections.abc import Iterator
from decimal import Decimal

from agencies.core.quantities.parsing import tidy
from agencies.core.tables.definition import Column, Finding, Table
from agencies.models import Utility
from tariffs.fees import models

LABELS = ("account", "part", "region")


def _label(text: str) -> str:
    """A spreadsheet takes account 1001 for a number, and may write it as 1001.0, 1,001 or 1.001E+03."""
    text = tidy(text)
    if re.fullmatch(r"[1-9]\d{0,2}([, ]\d{3})+|[1-9]\d{0,14}\.0+|[1-9](\.\d{1,14})?E\+0\d", text, re.ASCII):
        figure = Decimal(re.sub("[, ]", "", text))
        return str(int(figure)) if figure == int(figure) else text
    return text


def _counted_twice(utility: Utility, assets: list[models.StudyAsset]) -> Iterator[Finding]:
    """An asset that comes again under another description is a new row, and would add to the value."""
    first: dict[tuple[int, Decimal], models.StudyAsset] = {}
    for asset in models.StudyAsset.objects.filter(utility=utility):
        first.setdefault((asset.study_id, asset.replacement_cost), asset)
    for asset in assets:
        other = first[asset.study_id, asset.replacement_cost]
        if asset.replacement_cost and (other.account, other.description) != (
            asset.account,
            asset.description,
        ):
            cause = f"“{other}” has the same cost: if they are one asset, delete one, or it counts twice"
            yield Finding(asset, "replacement_cost", cause, warning=True)


def _table(name: str, model: type, key: str, others: str) -> Table:
    columns = tuple(Column(c, parse=_label) if c in LABELS else c for c in f"{key} {others}".split())
    review = _counted_twice if model is models.StudyAsset else None
    return Table(name, model, tuple(key.split()), columns, review, bulk=name.startswith("study-"))


IMPORTS = (
    _table("estimate-parts", models.EstimatePart, "need schedule", "position question fixed instead_of"),
    _table("main-extensions", models.MainExtension, "code", "name began charge frontage financed_by"),
    _table("index-values", models.IndexValue, "index month", "value"),
    _table("studies", models.Study, "code", "name kind schedule reserves debt new_demand_mgd notes"),
    _table(
        "study-assets",
        models.StudyAsset,
        "study account description",
        "original_cost replacement_cost depreciation regional",
    ),
    _table("study-factors", models.StudyFactor, "study account part", "percent"),
    _table("study-demands", models.StudyDemand, "study part", "amount stated_value"),
    _table("study-projects", models.StudyProject, "study name", "cost"),
    _table(
        "study-rates", models.StudyRate, "study charge when", "region component gpd ccf cod_lb tss_lb cents"
    ),
)
