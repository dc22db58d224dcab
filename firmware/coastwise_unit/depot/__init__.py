"""The unit's side of the depot link. docs/reference/protocols.md specifies it.

`listener`, `identity` and `slots` are always in the heap. The rest is there only while a depot is connected.
"""

FRAME_START = b"~CW"
