"""Dynamic grouping of preventive jobs in a redundant system (Vu, Barros, Lundteigen and Do)."""
