from agencies.admin import calendar, contracts, deliveries, mail, notices, people
