"""A family whose observables do not tell all has a module here, named after its kind, with a `FamilyReader`."""
