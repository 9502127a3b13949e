"""Reads tables from warehouses. Each client is an extra, and is imported only when needed."""
