"""Everything that moves except the ego car's body: drivers, walkers, parked cars, animals and scripted actors."""
