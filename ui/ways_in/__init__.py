"""Starting a job: the menu, dropped files and a new field book."""
