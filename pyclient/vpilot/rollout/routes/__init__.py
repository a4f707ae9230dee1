"""Fixed routes, and the driving score of the CARLA Leaderboard 2.0."""
