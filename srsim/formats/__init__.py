"""Other tools' files as plain data: `nets` reads Petri nets, and `tables` reads tables of any kind. Not public."""
