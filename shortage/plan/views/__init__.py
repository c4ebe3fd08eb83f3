"""The portal pages of a drought, for customers and their association."""
