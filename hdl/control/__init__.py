"""The register port of `--control axi-lite`."""
