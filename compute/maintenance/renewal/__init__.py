"""Renewal under uncertain costs and a yearly budget (Nguyen, Tran and Nguyen)."""
