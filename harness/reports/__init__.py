"""Results for terminals, CI systems and browsers."""
