"""The one reader: file to cells, cells to roles, roles to plain columns. See `reader`."""
