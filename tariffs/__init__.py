"""Rates: the engine and its schedules, rate cases, wholesale charges, invoices and fees."""

import agencies.aliases  # It keeps released import paths working.
