"""Large losses of a fleet whose items fail from shared causes."""
