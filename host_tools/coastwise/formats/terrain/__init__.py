"""Gradients from the heights of the ground."""
