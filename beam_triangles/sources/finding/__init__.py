"""Turns paths into files: expands globs, reads folders as their writers meant, copies pipes."""
