"""Pairs of nodes with neighbours in common: the product that `suggest` and `project` share."""
