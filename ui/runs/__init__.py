"""Runs in a project: their records, their layers, and running them again. Nothing here is a widget."""
