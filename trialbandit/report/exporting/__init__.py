"""A study's results in a user's hands: as an object, in a notebook and as files."""
