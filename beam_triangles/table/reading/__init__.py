"""Files, PCollections and graphs in memory -> batches of records."""
