"""What each value's range is, and how precise it must be."""
