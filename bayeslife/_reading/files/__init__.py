"""From a file to a table of cells. `opening` tells the kinds of file apart."""
