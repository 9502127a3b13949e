"""What each column is for, and what each cell means. Rows come in, and edges go out."""
