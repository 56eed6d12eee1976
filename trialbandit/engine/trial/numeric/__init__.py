"""Normal outcomes and scales, in working units. `normal` and `scale` offer them to the engine."""
