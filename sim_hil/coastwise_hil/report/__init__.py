"""Driven trips as tables, JSON and pages."""
