"""What holds of a study's cells. Each rule gives claims with their evidence, and no words."""
