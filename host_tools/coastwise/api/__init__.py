"""The public library, which `coastwise` exports. It checks arguments, and returns results in named units."""
