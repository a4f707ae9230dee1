"""Routes on a map: the planner, its directions, random routes, and the places along them that suit a hazard."""
