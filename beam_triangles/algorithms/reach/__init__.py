"""Counts each user's followers within two steps."""
