"""The default optimiser: EADMM's two populations, guided by models where the budget is small."""
