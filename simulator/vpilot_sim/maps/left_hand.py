"""Where traffic keeps left. The outlines are coarse: near a land border, the driving side should be given."""

import shapely

# West, south, east and north, in degrees.
_BOXES = {
    "Great Britain and Ireland": (-11.0, 50.0, 1.0, 61.0),
    "East Anglia and Kent": (1.0, 51.05, 1.9, 53.1),
    "Scilly and the Lizard": (-6.6, 49.8, -4.9, 50.0),
    "Channel Islands": (-2.75, 49.1, -1.98, 49.78),
    "Malta": (14.1, 35.7, 14.7, 36.2),
    "Cyprus": (32.2, 34.5, 34.7, 35.75),
    "Australia, Indonesia and Papua New Guinea": (95.0, -48.0, 162.5, 4.5),
    "Northern Borneo": (109.0, 4.5, 119.3, 7.4),
    "New Zealand": (165.0, -53.0, 180.0, -33.0),
    "Fiji": (176.5, -19.5, 180.0, -15.5),
    "Samoa and Tonga": (-176.0, -22.5, -171.3, -13.35),
    "Hong Kong": (113.83, 22.13, 114.45, 22.51),
    "Macau": (113.53, 22.1, 113.6, 22.215),
    "Okinawa": (122.9, 24.0, 131.5, 30.0),
    "Mauritius": (57.2, -20.6, 63.6, -19.6),
    "Seychelles": (55.0, -5.0, 56.1, -3.6),
    "Jamaica and Cayman": (-81.5, 17.6, -76.1, 19.77),
    "Bahamas": (-79.4, 23.4, -72.6, 27.4),
    "Turks and Caicos": (-73.8, 20.8, -71.0, 23.4),
    "Bermuda": (-65.0, 32.2, -64.6, 32.45),
    "Virgin Islands": (-65.1, 17.6, -64.2, 18.8),
    "Anguilla": (-63.2, 18.15, -62.9, 18.3),
    "St Kitts to Antigua": (-62.9, 16.6, -61.6, 17.75),
    "Dominica": (-61.55, 15.15, -61.2, 15.7),
    "St Lucia to Trinidad": (-61.85, 10.0, -59.3, 14.2),
    "Falklands": (-61.5, -52.5, -57.6, -51.0),
}
# Longitude and latitude by turns.
_OUTLINES = {
    "Japan": "128.3 30 128.3 33 129.3 34.75 133 37 139 42.5 141 45.6 145.5 44.5 146 43 143 30",
    "South Asia": "61.6 25 63.2 27.2 60.9 29.8 66.3 29.9 66.5 31.2 69.3 31.9 70 34 71.1 34.1 71.3 36.1 74.8 37 "
    "78.2 35.5 79.5 32.6 78.8 31.3 82 30.3 86 28 88.8 28.1 92 27.8 95.5 29.2 97.3 28 95.1 26.5 94.2 23.9 93.3 24 "
    "93.1 22.2 92.3 20.7 94.2 6.5 72 -1 71 19",
    "Thailand, Malaysia and Aceh": "95 4.5 95 6.2 98.5 9.9 99.6 11.8 98.2 15.1 98.55 16.7 97.4 18.5 98 19.7 99.9 20.44 "
    "100.5 20.1 101.2 19.5 101 17.5 102.1 18.2 102.6 17.87 103.4 18.4 104.8 17.4 104.8 16.4 105.6 15.7 105.2 14.3 "
    "103 14.3 102.4 13.5 102.9 11.6 102 10 104.5 4.5",
    "Southern and East Africa": "11.7 -17.3 20.8 -18 23.4 -17.6 22 -16.2 22 -13 24 -13 24 -10.9 27.2 -11.6 29.8 -13.4 "
    "28.4 -11.8 28.7 -8.5 30.8 -8.2 29.5 -4.5 30.85 -3.2 30.5 -1.05 29.6 -1.4 29.9 0.8 31.3 2.1 30.8 3.6 34 4.2 "
    "35.9 4.6 39.5 3.4 41.9 4 41 2.8 41 -0.9 41.6 -1.7 41 -15 33 -36 17 -36",
    "Guyana and Suriname": "-59.9 8.6 -61.3 5.9 -59.8 3.5 -58.8 1.2 -54.2 2.2 -54.4 4.5 -53.98 6",
}


def keeps_left(longitude: float, latitude: float) -> bool:
    regions = [shapely.box(*box) for box in _BOXES.values()]
    for outline in _OUTLINES.values():
        values = [float(value) for value in outline.split()]
        regions.append(shapely.Polygon(zip(values[::2], values[1::2], strict=True)))
    return bool(shapely.contains_xy(regions, longitude, latitude).any())
