"""What a run on a route is penalised for. No Numba is loaded here."""

# The CARLA Leaderboard 2.0's factors. Its 2.1 has another formula.
PENALTIES = {"hit_pedestrian": 0.5, "hit_vehicle": 0.6, "hit_object": 0.65, "red_light": 0.7, "stop_sign": 0.8}
INFRACTIONS = tuple(PENALTIES)
