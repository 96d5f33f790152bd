"""Other works, such as paving or a new sewer, and the mains beneath them."""
