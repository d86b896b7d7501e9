"""Places the vertices so that squared distances estimate the part of effective resistance that degrees miss."""
