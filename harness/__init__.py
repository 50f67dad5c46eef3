"""Links, clock, faults, the scenario runner, reports and the command line."""
