"""What people read: the terminal summary, figures and the HTML page."""
