"""Results, and how they appear as sentences, files, charts and HTML reports."""
