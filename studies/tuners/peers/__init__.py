"""Other tuners. Each module has a `tune(allowance)` and imports its tuner, so load only those needed."""
