"""`mainshare app`: the client in a browser, on the user's own machine."""
