"""The page in the browser. It only translates: into the library's calls, and back."""
