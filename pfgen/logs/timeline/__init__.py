"""Puts the rows of several sources, or of one, in the order of their times, and makes steps of them."""
