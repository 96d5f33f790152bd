"""From a model's hazard to a forecast that is adapted to one utility.

Start at `forecast`, which gives each pipe's expected breaks, chance of a break and mean time to a break. It draws on:

- `adaptation`, which corrects the shared model by the utility's own breaks. Its steps are `replay`, then `groups` and
  `multipliers`, then `unlinked`, `material_trends` and `trend` with its `trend_prior`.
- `counts`, `waits` and `intervals`, which turn a hazard into a number of breaks, a mean time, and a range for a total.

`survival` gives the curves that reports draw. docs/models.md has a worked example.
"""
