"""A study folder's settings and sheets, validated."""
