from tests.routes import on_agency

ROUTES = {"cutbacks:overview": on_agency("foothill", "alder")}
