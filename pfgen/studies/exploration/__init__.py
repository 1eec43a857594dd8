"""The search for designs that trade accuracy against time and area."""
