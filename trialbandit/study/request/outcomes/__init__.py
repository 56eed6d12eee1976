"""The kinds of outcome, a file for each. `kinds` lists them."""
