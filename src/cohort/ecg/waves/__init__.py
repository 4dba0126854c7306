"""The four delineators and their parts, and the indices of a P wave's shape."""
