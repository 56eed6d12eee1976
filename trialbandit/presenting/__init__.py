"""Results in words: the vocabulary, tables and findings that every front end shows."""
