from agencies.admin import calendar, contracts, correspondence, deliveries, mail, notices, people
