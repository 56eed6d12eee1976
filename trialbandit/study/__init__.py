"""The study: what is asked, how it is read, and what is answered. It needs no compiler."""
