"""Plans the work of a study: its chunks, and how their tallies become cells."""
