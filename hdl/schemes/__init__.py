"""Each scheme's hardware."""
