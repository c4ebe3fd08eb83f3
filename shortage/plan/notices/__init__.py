"""The notices of a drought: what each one gathers. Their text is in `shortage/wording/`."""
