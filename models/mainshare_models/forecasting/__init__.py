"""From a model's hazard to a forecast that is adapted to one utility."""
