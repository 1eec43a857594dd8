"""Several children for each parent, of which some are kept."""
