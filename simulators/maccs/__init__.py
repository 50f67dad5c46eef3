"""The 8 Hz fluxgate magnetometer of the MACCS array."""

from dryport.simulators.maccs.instrument import Magnetometer

DEVICE = Magnetometer
