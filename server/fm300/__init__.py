"""The FM300 Network Server, its FVM400 driver and a client."""
