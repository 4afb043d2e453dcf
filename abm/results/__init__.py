"""What both engines hand back: outcomes, tables and their files."""
