"""Benches that hold single blocks to their golden models. Only the tests use them, so no wheel has them."""
