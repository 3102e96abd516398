"""The reports of the workbench's commands."""
