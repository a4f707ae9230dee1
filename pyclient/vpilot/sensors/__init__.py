"""Sensors and camera effects. All are made from a sample's labels and pictures, so they serve both worlds alike."""

from vpilot.sensors.clouds import Cloud, point_cloud
from vpilot.sensors.lidar_settings import Lidar, load_lidar
from vpilot.sensors.occupancy import FREE, OCCUPIED, UNKNOWN, OccupancyGrid

__all__ = ["FREE", "OCCUPIED", "UNKNOWN", "Cloud", "Lidar", "OccupancyGrid", "load_lidar", "point_cloud"]
