"""The hatchery: its programme, and the fish that pass through it."""
