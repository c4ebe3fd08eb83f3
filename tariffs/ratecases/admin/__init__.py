from tariffs.ratecases.admin import cases, clauses, parts, studies
