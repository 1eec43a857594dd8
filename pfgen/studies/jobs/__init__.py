"""Independent runs, spread over cores or a cluster, and resumable."""
