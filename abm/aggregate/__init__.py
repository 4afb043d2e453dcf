"""The reports' aggregate models: the yardstick that the individual fish are measured against."""
