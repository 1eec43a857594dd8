"""The files that `pfgen generate` writes, for someone who has no Python."""
