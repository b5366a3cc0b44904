"""The Helheim tables, built from public files."""
