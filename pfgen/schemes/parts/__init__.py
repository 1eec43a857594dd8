"""The parameters of blocks that several schemes use."""
