"""One folder per study kind; `interface` says what a folder supplies."""
