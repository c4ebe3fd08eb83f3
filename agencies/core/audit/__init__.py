"""`zanjero verify`, and the archive that an auditor takes away."""
