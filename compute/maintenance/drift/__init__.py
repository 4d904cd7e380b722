"""Worst-case forecasts of drift (Abramov and Nazarov), with a guaranteed band."""
