"""What lets several filters share a core."""
