from tariffs.schedules.models.deliveries import DeliverySchedule
from tariffs.schedules.models.droughts import DroughtStage
from tariffs.schedules.models.versions import RateSchedule, Version
