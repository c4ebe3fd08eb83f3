from tariffs.fees.admin import indexes, mains, quotes, studies
