"""Pages: the dashboard and the self-contained reports."""
