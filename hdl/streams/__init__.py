"""The streams of `--stream-bytes`, which `pfgen.core.streams` specifies."""
