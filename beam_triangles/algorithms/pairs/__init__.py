"""Finds pairs of nodes with neighbours in common, for both `suggest` and `project`."""
