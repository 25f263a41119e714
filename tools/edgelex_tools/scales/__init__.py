"""The multi-scale decomposition of Vespier et al. (2012), chosen by description length."""
