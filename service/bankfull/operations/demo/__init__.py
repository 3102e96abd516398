"""The demo: rivers played on a fast clock through the real worker and scheduler."""
