"""How far one filter is from another, and why."""
