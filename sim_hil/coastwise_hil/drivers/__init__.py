"""Simulated drivers."""
