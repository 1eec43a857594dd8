"""The compiled model: the start, the proposal and the weight of each lane."""
