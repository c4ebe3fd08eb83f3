from tariffs.billing.admin import invoices, meters, records, runs
