"""The WHOI ASIMET LOGR53 buoy logger."""

from dryport.simulators.logr53.instrument import LOGR53

DEVICE = LOGR53
