"""What a mesh needs to go through the year."""
