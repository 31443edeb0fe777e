"""What only released notebooks call. They find it by its old names, through `core.moved`."""
