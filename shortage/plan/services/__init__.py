"""The verbs of a drought. Each loads records, calls the rules and saves in one transaction."""
