"""From a fitted field to candidate equations and a verdict."""
