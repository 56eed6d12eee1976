"""The sentences of each kind of stopping: against the control, or for the best."""
