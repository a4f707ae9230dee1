"""Compiles an OpenDRIVE file lane by lane. netconvert plays no part, as it would shape the junctions anew."""
