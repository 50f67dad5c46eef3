"""A recorded transcript, played as a device."""

from dryport.simulators.transcript.player import Player

DEVICE = Player
