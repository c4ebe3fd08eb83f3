from agencies.admin import calendar, contracts, deliveries, notices, people
