"""Opening each kind of file as a `Sheet` of raw cells. Start at `opening.open_source`."""
