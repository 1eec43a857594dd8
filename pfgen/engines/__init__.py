"""Running a log through a filter."""
