from tariffs.ratecases.admin import cases, parts, studies
