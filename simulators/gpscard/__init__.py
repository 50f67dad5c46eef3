"""The NovAtel MiLLennium GPSCard (OEM3)."""

from dryport.simulators.gpscard.card import GPSCard

DEVICE = GPSCard
