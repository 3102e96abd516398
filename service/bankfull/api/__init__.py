"""The REST API: each route parses, calls one operation and presents."""
