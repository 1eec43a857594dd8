"""What a design's core shows to the outside: its ports and its registers."""
