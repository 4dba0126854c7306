"""Marks and episodes against a reference, and tuning a delineator on one."""
