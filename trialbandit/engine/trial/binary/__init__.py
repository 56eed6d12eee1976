"""Binary outcomes: their stages, estimates and metrics. `model` offers them to the engine."""
