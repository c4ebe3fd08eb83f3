from agencies.minimums.models.minimums import MinimumPurchase, Reset, Waiver
from agencies.minimums.models.other_water import Consent, EmergencyNotice
