"""The simulation report as a document: its prose, its exhibits and its templates."""
