"""Many runs of many designs: comparing schemes, and exploring the trade between accuracy, speed and area."""
