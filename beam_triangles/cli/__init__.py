"""Implements the command line. Beam is imported only once the arguments are known to be good."""
