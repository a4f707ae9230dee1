"""Pictures, videos and text for people to look at."""
