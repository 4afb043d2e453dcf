"""The lessons, their server, and the animated scene of a brood's life."""
