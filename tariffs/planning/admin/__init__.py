from tariffs.planning.admin import plans
