"""The regression of a whole core against golden."""
