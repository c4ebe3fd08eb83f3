from tariffs.recycled.admin import replacements, surcharges, years
