"""What is decided at a look. Each kind of stopping has a `Decider`, which `kinds` lists."""
