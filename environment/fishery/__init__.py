"""The harvest rule, and the openings that carry it out."""
