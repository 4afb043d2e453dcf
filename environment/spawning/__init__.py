"""The spawning ground, and its built-in processes."""
