from tariffs.billing.admin import closing, invoices, meters, records, runs
