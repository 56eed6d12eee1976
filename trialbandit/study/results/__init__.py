"""What is answered: cells, jobs, traces and the catalog."""
