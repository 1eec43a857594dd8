"""The report of a core's resources and timing."""
