"""The bench's public library, which `coastwise_hil` exports."""
