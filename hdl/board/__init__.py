"""The core behind a UART, as it goes on a board."""
