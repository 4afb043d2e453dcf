"""What both engines share: random streams, each trial's climate, and the planned harvest."""
