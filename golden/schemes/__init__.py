"""Each scheme's float reference and bit-exact model."""
