"""What is slow to compute and kept between runs: compiled code, and the rules' tables."""
