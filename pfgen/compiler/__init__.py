"""From a traced model to scheduled integer programs."""
