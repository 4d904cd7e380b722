"""What a project is: plain data, its checks, its edits and its files."""
