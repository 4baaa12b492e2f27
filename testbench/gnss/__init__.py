"""The GNSS simulator: routes, their NMEA, and a private gpsd to read it."""
