"""What a stock is and what happens to it: the schema, its files, overrides and calibration."""
