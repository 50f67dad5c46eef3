"""The stream of a NovAtel GPSCard: binary frames, ASCII logs, NMEA, prompts and noise, in any mixture."""

from dryport.decoders.gpscard.decoder import GPSCardDecoder, GPSCardOptions

__all__ = ["GPSCardDecoder", "GPSCardOptions"]
