"""Scenario files: reading them, their steps, and running them."""
