"""Further tables and map layers that the settings name, such as valves or soil, and joining them to the pipes."""
