from tariffs.wholesale.models.charges import (
    AnnualCharge,
    Assessment,
    ChargeKind,
    InstallmentPlan,
    PaymentChoice,
    PaymentPlan,
)
from tariffs.wholesale.models.claims import Appeal, Certification, Claim, StandbyExemption
from tariffs.wholesale.models.flows import ConstantMeterRun, MeterDay, PeakFlow, ReadImport
from tariffs.wholesale.models.projects import EffectiveRate, IncentiveStructure, LocalProject, Production
from tariffs.wholesale.models.standby import StandbyLevy, StandbyYear
from tariffs.wholesale.models.supply import AllocationYear, BaseDemand, ProgramRule, PurchaseOrder
