"""Polling outside services, and adding a river from one."""
