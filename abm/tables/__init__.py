"""Reading users' tables as they are really saved. Every table that the product takes comes through here."""
