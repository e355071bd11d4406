"""A reader for each format of sounding and forecast."""
