"""The one canvas that draws and edits every kind of diagram."""
