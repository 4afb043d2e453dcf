"""Self-contained pages, and summaries for the terminal."""
