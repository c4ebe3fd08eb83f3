from tariffs.billing.admin import invoices, records, runs
