"""From pipes, as a GIS has cut them, to projects that a crew could build."""
