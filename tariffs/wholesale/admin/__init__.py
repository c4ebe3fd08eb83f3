from tariffs.wholesale.admin import charges, flows, projects, supply
