"""Followers within two steps."""
