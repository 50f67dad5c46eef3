"""Host software that would run beside real hardware."""
