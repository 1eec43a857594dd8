"""The model language, and the graph that tracing a model leaves."""
