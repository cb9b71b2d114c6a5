"""Worker processes and vector lanes. Nothing here knows of earthquakes."""
