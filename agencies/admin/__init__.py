from agencies.admin import calendar, contracts, correspondence, deliveries, jobs, mail, notices, people
