"""The serial link to a board: its protocol, and the host's end of it."""
