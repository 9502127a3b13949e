"""Where rows are, and how they are encoded: files of every format, and objects in memory."""
