"""Vector fields. Each component is read as a scalar field would be, and then they are joined."""
