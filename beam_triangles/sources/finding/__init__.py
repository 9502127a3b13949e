"""From paths to files: globs, folders as their writers meant them, and pipes."""
