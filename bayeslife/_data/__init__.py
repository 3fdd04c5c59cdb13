"""The table of lifetimes and the schemes that censor them."""
