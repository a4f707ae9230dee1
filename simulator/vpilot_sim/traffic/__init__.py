"""Everything that moves except the driven cars: drivers, walkers, parked cars, animals and scripted actors."""
