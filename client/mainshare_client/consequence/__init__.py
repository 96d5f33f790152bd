"""How much a break of each pipe matters: who loses water when it is shut off, and what lies around it."""
