"""Ground floor: utilities, agencies, people, contracts and deliveries, and what every floor uses."""

import agencies.aliases  # It keeps released import paths working.
