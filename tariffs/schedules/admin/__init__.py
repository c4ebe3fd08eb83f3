from tariffs.schedules.admin import schedules, versions
