"""The vocabulary and the tables that every front end shows."""
