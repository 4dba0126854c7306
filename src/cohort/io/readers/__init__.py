"""A reader for each format of recording, and for the labels that come with one."""
