"""irace's files: the scenario, and those that it names. Their R is parsed and never run."""
