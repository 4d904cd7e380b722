"""The distribution of a hybrid system, solved for on a mesh."""
