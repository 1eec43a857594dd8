"""Maximum likelihood: the parameters that best explain a log, and how well the log determines them."""
