"""The IIMH filter: processing elements, their classifiers and the central unit."""
