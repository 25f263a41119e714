"""The pattern HMM of Wang, Wang and Wang (2011): states whose outputs are straight lines."""
