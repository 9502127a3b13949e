"""Which two columns hold the nodes: the one rule for every format."""
