"""Opening, inspecting and running a published model."""
