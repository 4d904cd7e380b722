"""From failure records to laws, trends and decisions on tests."""
