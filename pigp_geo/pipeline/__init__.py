"""From a sound problem to a saved result: train, finish, check, correct and save."""
