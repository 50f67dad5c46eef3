"""The collector that dumps a LOGR53's card."""
