"""What joins the core to a machine: its serial lines, its files and its clock."""

GARBAGE_WHILE_LOADING = 24_000  # bytes. With more, what stays would be strewn over the whole heap
