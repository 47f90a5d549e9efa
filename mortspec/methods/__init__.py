"""The plugin system: the kinds of method, what each is given, and how they are found."""
