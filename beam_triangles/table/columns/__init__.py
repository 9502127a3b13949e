"""Chooses the two columns that hold the endpoints, by one rule for every format."""
