"""Tables in and out: one reader for every file, and one definition for each kind of import."""
