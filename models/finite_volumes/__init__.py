"""The studies that solve a hybrid system on a mesh."""
