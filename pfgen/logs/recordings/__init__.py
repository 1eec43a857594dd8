"""Binary formats, each read through its own library, which is imported only when a file needs it."""
