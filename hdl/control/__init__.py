"""The register port of `--control`."""
