"""What a cell means as an id, a number, a time or a null."""
