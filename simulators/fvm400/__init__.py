"""The MEDA FVM400 vector fluxgate magnetometer."""

from dryport.simulators.fvm400.instrument import FVM400

DEVICE = FVM400
