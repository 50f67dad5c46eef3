"""The MACCS archive: one record a second, each a time stamp, the GPS status and a magnetometer frame."""
