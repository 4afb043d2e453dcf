"""The interface of a process, and how the model asks it."""
