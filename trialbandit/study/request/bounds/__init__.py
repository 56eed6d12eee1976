"""The bounds that a design's looks apply: how they are asked for, and how they are worked out."""
