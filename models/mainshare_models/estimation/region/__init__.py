"""How a region's break rates differ from a base model's: the terms of the correction, and their posterior."""
