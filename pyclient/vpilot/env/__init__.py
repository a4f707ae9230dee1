"""The Gymnasium environments: one world, and many across cores."""
