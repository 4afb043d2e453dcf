"""The routes and dates of the two journeys, and the temperature of the river."""
