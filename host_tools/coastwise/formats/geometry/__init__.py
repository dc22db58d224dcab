"""A track as GeoJSON or GPX."""
