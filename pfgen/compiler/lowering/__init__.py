"""From the equations to operations on integers."""
