"""The bench's orders, sent the long way: from a played control centre, through a broker and a gateway."""
