from tariffs.recycled.models.entitlements import Entitlement, RecycledYear, TemporaryEntitlement, Use
from tariffs.recycled.models.replacements import Replacement
from tariffs.recycled.models.surcharges import Purchase, Surcharge, WaterSource
from tariffs.recycled.models.watermaster import StorageAccount, Watermaster
