"""The station side of a MACCS magnetometer: from frames on a serial port to one archive file a day."""
