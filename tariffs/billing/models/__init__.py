from tariffs.billing.models.accounts import Account, BillingSetup, LedgerAccount
from tariffs.billing.models.budgets import SalesBudget
from tariffs.billing.models.charges import Charge, RecurringCharge
from tariffs.billing.models.closings import Closing
from tariffs.billing.models.invoices import Invoice, InvoiceLine, Run
from tariffs.billing.models.meters import MeterVolume
from tariffs.billing.models.payments import Payment
from tariffs.billing.models.queries import Query
from tariffs.billing.models.readings import MeterReading
from tariffs.billing.models.receivables import LateWaiver, OpeningBalance
