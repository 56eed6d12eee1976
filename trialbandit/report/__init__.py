"""The report: results as words, tables, figures and files."""
