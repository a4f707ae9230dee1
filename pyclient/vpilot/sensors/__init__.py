"""Point clouds, voxels and LiDAR. All come from depth images and camera poses, so they serve both worlds alike."""

from vpilot.sensors.clouds import Cloud, point_cloud
from vpilot.sensors.lidar_settings import Lidar, load_lidar
from vpilot.sensors.occupancy import FREE, OCCUPIED, UNKNOWN, OccupancyGrid

__all__ = ["FREE", "OCCUPIED", "UNKNOWN", "Cloud", "Lidar", "OccupancyGrid", "load_lidar", "point_cloud"]
